"""Seeded images of numbers that are not light."""

import numpy as np

SHAPE = 48, 64


def field(channels=1, shape=SHAPE):
    """Smooth, with a little noise, from about 0 to 1."""
    y, x = np.mgrid[0 : 1 : shape[0] * 1j, 0 : 1 : shape[1] * 1j]
    planes = [0.5 + 0.45 * np.sin((3 + c) * x + c) * np.cos((4 - c) * y) for c in range(channels)]
    noise = np.random.default_rng(channels).normal(0, 0.01, (*shape, channels))
    image = (np.dstack(planes) + noise).clip(0, 1)
    return image[..., 0] if channels == 1 else image


KINDS = {
    "labels": lambda share: (20 * share).astype("u1"),
    "counts": lambda share: (200 + 3300 * share).astype("u2"),
    "CT": lambda share: (-1000 + 2500 * share).astype("i2"),
    "heights": lambda share: (1000 + 300 * share).astype("f2"),
    "sea floor": lambda share: (-4000 + 3000 * share).astype("f2"),
    "vectors": lambda share: (2 * share - 1).astype("f2"),
}


def numbers(kind, channels=1, shape=SHAPE):
    return KINDS[kind](field(channels, shape))


def plain_means(image, factor):
    height, width, *channels = image.shape
    cells = image.reshape(height // factor, factor, width // factor, factor, *channels)
    return cells.mean(axis=(1, 3), dtype=np.float64)


def assert_means(found, expected, dtype):
    """Within the rounding to this type."""
    if np.dtype(dtype).kind == "f":
        np.testing.assert_allclose(found, expected, 2**-10, 1e-6)
    else:
        np.testing.assert_allclose(found, expected, 0, 0.51)
