"""Seeded test images."""

import numpy as np


def scene(height=72, width=100, channels=3, seed=0):
    """Linear light over ten stops: gradients, texture, hard edges and a little noise."""
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[:height, :width] / 100
    stops = 3 * np.sin(2.5 * x + seed) + 2 * np.cos(4 * y) + 0.3 * np.sin(60 * x * (y % 1))
    stops += 2 * ((x % 0.7 > 0.45) & (y % 0.6 > 0.3))
    tints = np.sin(x[..., None] * [3, 5, 7] + y[..., None] * [6, 2, 4])
    light = 2 ** (stops[..., None] + 0.6 * tints + rng.normal(0, 0.02, (height, width, 3))) / 4
    opacity = np.clip(1.4 * np.sin(5 * x) * np.cos(3 * y) + 0.6, 0, 1)[..., None]
    colour = light[..., : 3 if channels > 2 else 1]
    image = np.concatenate([colour, opacity], axis=2) if channels % 2 == 0 else colour
    return (image[..., 0] if channels == 1 else image).astype(np.float16)


def integers(bits, height=72, width=100, channels=3, seed=0):
    """The scene as display codes, with clipped highlights."""
    light = scene(height, width, channels, seed).astype(np.float64).reshape(height, width, -1)
    coded = np.minimum(light / 6, 1) ** 0.45
    if channels % 2 == 0:
        coded[..., -1] = light[..., -1]
    codes = np.rint(coded * (2**bits - 1)).astype(np.uint8 if bits == 8 else np.uint16)
    return codes[..., 0] if channels == 1 else codes


def of_depth(depth, *arguments, **keywords):
    """An image of "half" floats or of so many bits, and the option that says so."""
    if depth == "half":
        return scene(*arguments, **keywords), {}
    return integers(depth, *arguments, **keywords), {"bits": depth}


def half_codes(halves):
    """Whole numbers in the order of the values, one apart for neighbours."""
    bits = halves.view(np.int16).astype(np.int32)
    return np.where(bits < 0, -1 - (bits & 0x7FFF), bits)


def psnr(original, decoded, peak):
    error = np.mean((original.astype(np.float64) - decoded) ** 2)
    return 10 * np.log10(peak**2 / error) if error != 0 else np.inf
