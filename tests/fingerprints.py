"""Prints a line for each kept file and each of many encodings. Every build must print the same.

It needs only NumPy and Pillow, so that it runs under emulation too.

With --entry-points, it prints what each way to code a file again makes of each file, with its
warnings or its error. Those lines depend on the version of Pillow, so they serve to compare two
commits on one machine. CONTRIBUTING.md has the command.
"""

import hashlib
import io
import re
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from synthetic import integers, of_depth, scene

import xtcore
from vectors import FOLDER, digest
from xtcore import formats

SIZE = 131, 275
MODES = [
    {},
    {"effort": 1},
    {"effort": 3, "residual_quality": 95},
    {"tune": "psnr"},
    {"subsampling": "420"},
    {"tonemap": "gamma"},
    {"lossless": True},
    {"lossless": True, "effort": 3},
    {"lossless": True, "lossless_transform": "lifting"},
    {"max_error": 3},
    {"overviews": True},
]
FLOAT_MODES = [
    {"profile": "A"},
    {"profile": "B"},
    {"profile": "C", "tonemap": "soft"},
    {"gain_map": True},
    {"colour_space": "ACEScg"},
    {"max_bytes": 30000},
]


def extremes():
    """Processors differ in what they make of NaN, and of floats that no integer holds."""
    image = scene(*SIZE).astype(np.float32)
    values = [np.nan, np.inf, -np.inf, -0.0, -3, 1e30, 1e-42, 65504, 6e-8]
    image.reshape(-1)[::97] = np.resize(np.float32(values), image.reshape(-1)[::97].shape)
    return image


def encodings():
    for depth in 8, 12, "half":
        image, options = of_depth(depth, *SIZE, 4)
        for mode in MODES + FLOAT_MODES * (depth == "half"):
            yield f"{depth} {mode}", image, options | mode
    for mode in [{}, {"effort": 1}, *FLOAT_MODES[:4]]:
        yield f"extremes {mode}", extremes(), mode
    yield "lattice", integers(12, *SIZE) * 16, {"lossless": True}
    yield "signed", integers(12, *SIZE, 1).astype("i2") - 1024, {}
    yield "sun", scene(*SIZE).astype("f4") * 1e5, {}
    yield "grey", integers(16, *SIZE, 1), {}
    for space in "pq", "hlg", "ProPhoto RGB":
        yield space, integers(16, *SIZE), {"colour_space": space}
    yield "resized", xtcore.resize(scene(*SIZE, 4), (91, 43)), {}
    yield "own picture", scene(*SIZE), {"ldr": integers(8, *SIZE)}
    yield "threads", np.tile(scene(*SIZE), (4, 2, 1)), {"threads": 2}


def photographs():
    """Each way to make a gain map, without those in which Pillow's codec has a share."""
    lamps = scene(*SIZE).astype(np.float32)
    lamps[::17, ::13] = 40
    for name, image in {"lamps": lamps, "grey": lamps[..., 1], "extremes": extremes()}.items():
        for scale in None, 3:
            formats.write(stream := io.BytesIO(), image, format="ultrahdr", gain_map_scale=scale)
            yield f"Ultra HDR of {name}, {scale}", stream.getvalue()
            yield f"its copy, {scale}", xtcore.transform(stream.getvalue(), fit=(101, 101))
    large = np.tile(lamps, (5, 3, 1))
    yield "judged in part", xtcore.encode(large, display_referred=True, gain_map=True, threads=2)


def main():
    warnings.simplefilter("ignore", xtcore.XTWarning)
    for path in sorted(FOLDER.parent.rglob("*.jxt")):
        print(f"{path.parent.name}/{path.stem}:", digest(xtcore.read(path)))
    for name, image, options in encodings():
        data = xtcore.encode(image, **options)
        print(f"{name}:", hashlib.sha256(data).hexdigest(), digest(xtcore.decode(data)))
    for name, data in photographs():
        light = (formats.read(data, headroom=3, reduce=factor).pixels for factor in (1, 4))
        print(f"{name}:", hashlib.sha256(data).hexdigest(), *map(digest, light))


def outcome(entry_point, data):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            result = entry_point(data)
            result = f"{len(result)} bytes, {hashlib.sha256(result).hexdigest()[:16]}"
        except Exception as error:
            result = re.sub(" at 0x\\w+", "", f"{type(error).__name__}: {error}")
    return " | ".join([result, *sorted(str(warning.message) for warning in said)])


def outcomes(name, data):
    from entry_points import ENTRY_POINTS

    return [f"{name}: {way}: {outcome(call, data)}" for way, call in ENTRY_POINTS.items()]


def print_entry_points():
    from entry_points import made_sources

    paths = sorted(FOLDER.parent.rglob("*"))
    paths = [path for path in paths if path.suffix in (".jxt", ".jpg", ".heic")]
    sources = {f"{path.parent.name}/{path.stem}": path.read_bytes() for path in paths}
    sources |= made_sources()
    with ProcessPoolExecutor() as pool:
        for lines in pool.map(outcomes, sources, sources.values()):
            print(*lines, sep="\n")


if __name__ == "__main__":
    print_entry_points() if "--entry-points" in sys.argv else main()
