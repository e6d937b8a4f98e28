"""Quality measures. Each takes the original first and ignores alpha."""

from .differences import mse_tm, psnr, pu21_psnr, pu21_ssim, rmae, snr, ssim
from .features import fsim, fsimc
from .hue import delta_c, delta_h
from .tone_quality import (
    naturalness,
    structural_fidelity,
    tmqi,
    tmqi2,
    tmqi_fidelity,
    tmqi_naturalness,
)
from .vdp import hdr_vdp2, hdr_vdp2_map

__all__ = [
    "delta_c",
    "delta_h",
    "fsim",
    "fsimc",
    "hdr_vdp2",
    "hdr_vdp2_map",
    "mse_tm",
    "naturalness",
    "psnr",
    "pu21_psnr",
    "pu21_ssim",
    "rmae",
    "snr",
    "ssim",
    "structural_fidelity",
    "tmqi",
    "tmqi2",
    "tmqi_fidelity",
    "tmqi_naturalness",
]
