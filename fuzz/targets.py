"""The fuzz targets and their seeds. run.py starts this with the instrumented build."""

import io
import sys
import warnings
from contextlib import nullcontext, suppress
from pathlib import Path

import atheris
import numpy as np

import surgery
from vectors import FOLDER

# Scans are parsed in the kernels; following the Python around them would only slow that down.
with atheris.instrument_imports(["xtcore"]) if sys.argv[1] != "scans" else nullcontext():
    import xtcore
    from xtcore import api, formats

MAX_PIXELS = 2**18
HOSTS = [
    path.read_bytes()
    for path in sorted(FOLDER.parent.rglob("*.jxt"))
    if path.stat().st_size < 25000
]


def decode(data, everything=False):
    with suppress(xtcore.DecodeError):
        file = api.open(data, max_pixels=MAX_PIXELS)
        info = file.info
        image = file.decode()
        assert (image.shape, image.dtype) == (info.shape, info.dtype)
        # A region takes other paths, into a buffer that shows anything left unwritten.
        region = np.s_[info.height // 2 :, info.width // 3 :]
        part = file.decode(region=region, out=np.full_like(image[region], 85))
        assert part.tobytes() == image[region].tobytes()
        for name in file.layers if everything else ():
            file.layer(name)


def container(data):
    decode(data, everything=True)
    with suppress(xtcore.DecodeError):
        if api.open(data).info.is_xt:
            jpeg, extension = api.split(api.replace_metadata(data, comment="x"))
            api.join(jpeg, extension)


def box_target(kinds):
    """Inputs are two bytes that pick a box of a valid file, then a new payload for it. That keeps
    the container whole, so that mutations reach the code behind it.
    """
    places = [
        (host, box)
        for host in HOSTS
        for box in dict.fromkeys(surgery.box_of(part) for _, part in surgery.segments(host))
        if box[0] in kinds and (box[1] < 2 or box[1] % 5 == 0)
    ]
    bare = [surgery.without(host, *box) for host, box in places]

    def target(data):
        index = int.from_bytes(data[:2], "big") % len(places)
        kind, instance = places[index][1]
        pieces = surgery.box_segments(kind, data[2:], 997, instance)
        decode(surgery.with_segments(bare[index], pieces))

    payloads = [surgery.payload_of(host, *box) for host, box in places]
    return target, [i.to_bytes(2, "big") + payload for i, payload in enumerate(payloads)]


def format_target(name, images, extra_seeds):
    def target(data):
        with suppress(xtcore.DecodeError):
            if formats.identify(data).name == name:
                assert formats.read(data, max_pixels=MAX_PIXELS).pixels.size

    seeds = list(extra_seeds)
    for image in images:
        stream = io.BytesIO()
        formats.write(stream, image, format=name)
        seeds.append(stream.getvalue())
    return target, seeds


def make_target(name):
    light = np.random.default_rng(0).integers(0, 3, (5, 12, 3)).astype(np.float32)
    match name:
        case "container":
            return container, HOSTS
        case "scans":
            return box_target({"RESI", "RFIN", "FINE", "ALFA", "AFIN", "ARES", "ARRF"})
        case "merging":
            return box_target({"SPEC", "ASPC", "TONE", "FTON", "CURV", "MTRX"})
        case "radiance":
            header = b"#?RGBE\nFORMAT=32-bit_rle_xyze\nEXPOSURE=2\n\n+X 2 -Y 3\n"
            old_runs = header + b"\x80\x40\x20\x81\1\1\1\2" * 2
            return format_target(name, [light, light[:, :4]], [old_runs])
        case "pfm":
            return format_target(
                name, [light, light[..., 0]], [b"Pf\r\n1\r\n1\r\n2.5\r\n?\x80\0\0"]
            )
        case "pnm":
            texts = [
                b"P2 # c\n2 1 1023\n7 1000\n",
                b"P3\n1 1\n255\n1 2 3",
                b"P4 9 1\n\xa0\x80",
                b"P1 2 1 01",
            ]
            return format_target(name, [light.astype("u1"), light[..., 0].astype("u2")], texts)


def main():
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", xtcore.XTWarning)
    target, seeds = make_target(sys.argv[1])
    for number, seed in enumerate(seeds):
        Path(sys.argv[2], f"seed-{number}").write_bytes(seed)
    atheris.Setup([sys.argv[0], *sys.argv[3:]], target)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
