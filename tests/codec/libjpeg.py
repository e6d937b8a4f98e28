"""Debian's `jpeg` program, the standard editor's codec, as a black box."""

import re
import subprocess

import numpy as np

from resources import program


def run(*arguments):
    command = [program("jpeg", "libjpeg-tools"), *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert result.stderr == "", result.stderr


def save(path, image):
    """As PNM, or as PFM with the top row first. `image` is (samples, largest code or None)."""
    samples, white = image
    size = f"{samples.shape[1]} {samples.shape[0]}"
    if white is None:
        header, dtype = f"{'PF' if samples.ndim == 3 else 'Pf'}\n{size}\n1\n", ">f4"
    else:
        header = f"{'P6' if samples.ndim == 3 else 'P5'}\n{size}\n{white}\n"
        dtype = "u1" if white < 256 else ">u2"
    path.write_bytes(header.encode() + samples.astype(dtype).tobytes())
    return path


def load(path):
    data = path.read_bytes()
    header = re.match(rb"(P.)\s+(\d+)\s+(\d+)\s+(\S+)\s", data)
    kind, width, height, white = header.groups()
    dtype = np.dtype(">f4" if kind in b"PF Pf" else ">u2" if int(white) > 255 else "u1")
    shape = (int(height), int(width), 3)[: 3 if kind in b"PF P6" else 2]
    return np.frombuffer(data, dtype, offset=header.end()).reshape(shape).astype(dtype.str[1:])


def encode(folder, samples, white, options):
    run(*options.split(), save(folder / "source", (samples, white)), folder / "made.jpg")
    return (folder / "made.jpg").read_bytes()


def decode(folder, data, has_alpha=False):
    """The colour, and the alpha or None."""
    (folder / "ours.jpg").write_bytes(data)
    run(*(["-al", folder / "alpha"] if has_alpha else []), folder / "ours.jpg", folder / "colour")
    return load(folder / "colour"), load(folder / "alpha") if has_alpha else None
