"""Quality measures. Each takes the original first, ignores alpha, and returns a float."""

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

__all__ = [
    "delta_c",
    "delta_h",
    "fsim",
    "fsimc",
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
