"""The reference codecs' files that the project keeps."""

import hashlib
import json
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).resolve().parent / "data" / "vectors"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


def vector(name):
    return (FOLDER / f"{name}.jxt").read_bytes()


def digest(array):
    return hashlib.sha256(array.astype(array.dtype.newbyteorder("<")).tobytes()).hexdigest()


def assert_close_to_reference(decoded, expected):
    """Profiles A and B: within 1e-5 of each pixel's largest component."""
    assert decoded.shape == expected.shape
    largest = np.abs(expected).max(axis=-1, keepdims=True) if expected.ndim == 3 else abs(expected)
    assert (np.abs(decoded - expected) <= 1e-5 * largest + 1e-7).all()
