"""Drives the encoder with arrays, strides and options that are all made from the input."""

import io
import traceback

import atheris
import numpy as np
from synthetic import half_codes

import xtcore
from xtcore import formats
from xtcore._codec.encoder.options import CHOICES_OF_CODING, GAIN_MAP_SETTINGS

QUALITIES = 1, 5, 50, 85, 99, 100
OPTIONS = {
    "quality": QUALITIES,
    "effort": (1, 3),
    "tune": ("psnr",),
    "lossless": (True, True, True),
    "max_error": (0, 1, 7, 300, 65535),
    "overviews": (True,),
    "max_bytes": (900, 4000),
    "profile": "ABCD",
    "colour_space": ("ACES2065-1", "Display P3", "Rec. 2100 PQ", "Rec. 2100 HLG"),
    "tonemap": ("soft", "lin-zhang", "gamma", "drago03", "reinhard02", "mai11"),
    "exposure": (-8, 0.5, 8),
    "contrast": (0.25, 4),
    "hue_compensation": ("paper", "gamma"),
    "gain_map": (True,),
    "gain_map_headroom": (0.5, 10),
    "gain_map_scale": (1, 3, 16),
    "base_quality": QUALITIES,
    "residual_quality": QUALITIES,
    "refinement": range(5),
    "residual_refinement": range(5),
    "subsampling": ("422", "420", "440"),
    "progressive": (False, True),
    "lossless_transform": ("bypass", "lifting"),
    "alpha": ("premultiplied", 0.5),
    "alpha_quality": QUALITIES,
}
SIDES = 1, 2, 7, 8, 9, 15, 16, 17, 33
LONG_SIDES = 255, 256, 257, 520  # around the width of a tile


def make_samples(source, shape, dtype):
    """Any bit patterns, or those few with flat areas between them, or a noisy slope."""
    pick, dtype = source.PickValueInList, np.dtype(dtype)
    patterns = np.frombuffer(source.ConsumeBytes(64).ljust(64, b"\0"), dtype)
    rng = np.random.default_rng(source.ConsumeUInt(1))
    match pick(["patterns", "spots", "noise", "slope", "lattice"]):
        case "patterns":
            return np.resize(patterns[: source.ConsumeIntInRange(1, len(patterns))], shape)
        case "spots":
            return np.where(rng.random(shape) < 0.03, rng.choice(patterns, shape), patterns[0])
        case "noise":
            return rng.integers(0, 256, (*shape[:2], shape[2] * dtype.itemsize), "u1").view(dtype)
        case "lattice":
            step, bits = pick([2, 3, 8, 16, 257, 21845]), f"u{dtype.itemsize}"
            counts = rng.integers(0, max(pick([256, 30000, 65536]) // step, 2), shape)
            return (counts * step + pick([0, 1, 5])).astype(bits).view(dtype)
    slope = np.linspace(0, 1, np.prod(shape)).reshape(shape) * rng.uniform(0.9, 1, shape)
    if dtype.kind != "f":
        return (slope * np.iinfo(dtype).max).astype(dtype)
    with np.errstate(over="ignore"):  # infinite half floats are input like any other
        return np.exp2(slope * pick([1, 10, 30]) - pick([0, 15, 24])).astype(dtype)


def laid_out(source, image):
    """The same values at other addresses. Their buffer ends with the last, for the sanitizer."""
    pick = source.PickValueInList
    order = pick([(0, 1, 2), (2, 0, 1), (1, 0, 2), (2, 1, 0)])
    steps = [pick([1, 1, -1, 2, -3]) for _ in order]
    shape = [
        (image.shape[axis] - 1) * abs(step) + 1 for axis, step in zip(order, steps, strict=True)
    ]
    dtype, offset = image.dtype.newbyteorder(pick(["=", "=", "S"])), pick([0, 0, 1])
    room = np.zeros(offset + np.prod(shape) * dtype.itemsize, np.uint8)[offset:]
    view = room.view(dtype).reshape(shape)[tuple(slice(None, None, step) for step in steps)]
    view = view.transpose(np.argsort(order))
    view[...] = image
    view.flags.writeable = False
    return view


def make_case(source):
    pick = source.PickValueInList
    names = [pick(list(OPTIONS)) for _ in range(source.ConsumeIntInRange(0, 5))]
    options = {name: pick(list(OPTIONS[name])) for name in names}
    sides = [pick(list(SIDES)), pick([*SIDES, *LONG_SIDES])]
    shape = (*sides[:: pick([1, -1])], pick([1, 2, 3, 3, 4]))
    image = make_samples(source, shape, pick(["u1", "u2", "i2", "f2", "f2", "f4", "f8"]))
    if image.dtype in (np.uint16, np.int16) and source.ConsumeBool():
        options["bits"] = source.ConsumeIntInRange(9, 16)
        image = image >> (16 - options["bits"])
    if source.ConsumeIntInRange(0, 2) == 2:
        options["colour_space"] = "data"
    if source.ConsumeIntInRange(0, 5) == 5:
        picture = make_samples(source, (*shape[:2], 3 if shape[2] > 2 else 1), pick(["u1", "u2"]))
        options["ldr"] = laid_out(source, picture)
    if source.ConsumeIntInRange(0, 9) == 9:
        return np.broadcast_to(image[:1], shape), options
    return laid_out(source, image), options


def encoded(image, options):
    """None if refused. A refusal is one of our own `raise` statements, not NumPy's complaint."""
    try:
        return xtcore.encode(image, **options)
    except ValueError as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        if "numpy" in last.filename or not (last.line or "").startswith("raise "):
            raise
        return None


def through_ultra_hdr(image, options):
    """The kernels for gain maps read the caller's array too."""
    own = {name: options[name] for name in options.keys() & {"ldr", *GAIN_MAP_SETTINGS}}
    formats.write(stream := io.BytesIO(), image, format="ultrahdr", **own)
    small = xtcore.transform(stream.getvalue(), size=(image.shape[1] // 3 + 1, 2))
    for data in stream.getvalue(), small:
        assert np.isfinite(formats.read(data).pixels).all()


def target(data):
    image, options = make_case(atheris.FuzzedDataProvider(data))
    is_light = image.dtype.kind == "f" and image.itemsize <= 4
    if is_light and options.keys() & {"gain_map", *GAIN_MAP_SETTINGS}:
        through_ultra_hdr(image, options)
    file = encoded(image, options)
    plain = np.ascontiguousarray(image, image.dtype.newbyteorder("="))
    assert file == encoded(plain, options), "the bytes depend on the strides"
    if file is None:
        return
    assert len(file) <= options.get("max_bytes", len(file))
    decoded = np.atleast_3d(xtcore.decode(file))
    assert decoded.shape == image.shape
    is_plain_data = options.get("colour_space") == "data" and not options.keys() & CHOICES_OF_CODING
    if options.get("lossless") or "max_error" in options or is_plain_data:
        if image.dtype.kind == "f":
            scales = np.float32([2.0 ** xtcore.open(file).info.scale_stops] * 3 + [1])
            if scales[0] > 1:
                scales = scales[[0, 3]] if image.shape[2] == 2 else scales[: image.shape[2]]
                plain, decoded = plain / scales, (decoded / scales).astype("f2")
            else:
                decoded = xtcore.decode(file, dtype="f2").reshape(image.shape)
            known = ~np.isnan(plain) | (plain.itemsize == 2)  # a wider NaN loses its payload
            plain, decoded = half_codes(plain[known].astype("f2")), half_codes(decoded[known])
        assert np.abs(plain.astype(int) - decoded).max(initial=0) <= options.get("max_error", 0)
        assert options.get("max_error") or xtcore.open(file).info.lossless
    elif not (plain[np.isfinite(plain)] > np.float64(1e36)).any():  # which may overflow
        assert np.isfinite(decoded[..., : 3 if image.shape[2] > 2 else 1]).all()  # not alpha


def seeds():
    return [np.random.default_rng(seed).bytes(200) for seed in range(100)]
