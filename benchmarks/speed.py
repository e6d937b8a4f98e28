"""Time xtcore beside the reference program, libjpeg-turbo, libultrahdr and OpenEXR.

    python benchmarks/speed.py IMAGES [SECTION ...]

IMAGES is a folder with MtTamWest.exr. docs/performance.md has the method. The exit status is
1 if a target is missed. Needs Linux, Debian's libjpeg-tools, and the extra xtcore[benchmarks].
"""

import io
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import imagecodecs
import numpy as np
import OpenEXR
import simplejpeg

import xtcore
from timing import Program, peak_memory, peak_own_memory, race
from tools import load, report, section_parser
from xtcore import _kernels as kernels, formats

RECIPES = {
    "8-bit residual": "-r -q 80 -Q 80 -h",
    "refined": "-r -q 80 -Q 80 -h -rR 4",
    "lossless": "-r -q 80 -Q 100 -h",
}
MIB = 2**20
# For one of our codings and another codec: the most that our time may be, to encode and to decode.
MOST_TIME = {
    ("default", "JPEG"): (3.3, 1.3),
    ("effort 1", "JPEG"): (2.5, None),
    ("default", "DWAB"): (None, None),
    ("default", "JPEG XL"): (None, None),
    ("lossless", "PIZ"): (0.8, 0.8),
    **{("lossless", name): (None, None) for name in ("ZIP", "HTJ2K256", "lossless JPEG XL")},
}

encode = partial(xtcore.encode, threads=1)
decode = partial(xtcore.decode, dtype=np.float16, threads=1)


def twice(job, threads):
    with ThreadPoolExecutor(threads) as pool:
        return [future.result() for future in [pool.submit(job), pool.submit(job)]]


class Bench:
    def __init__(self, images, folder, rounds):
        self.image = np.tile(load(images, "MtTamWest").astype(np.float16), (2, 2, 1))
        self.folder, self.rounds = folder, rounds
        formats.write(folder / "in.pfm", self.image.astype(np.float32), pfm_rows="top-first")

    def reference_encoder(self, recipe):
        return Program(
            "jpeg", *RECIPES[recipe].split(), self.folder / "in.pfm", self.folder / recipe
        )

    def reference_file(self, recipe):
        if not (self.folder / recipe).exists():
            self.reference_encoder(recipe)()
        return (self.folder / recipe).read_bytes()

    def compare(self, title, jobs, comparisons, repeats=1):
        """Each comparison is a job, another, and how many times as fast the first should be."""
        times = race(jobs, repeats * self.rounds)
        memory = {name: peak_memory(job) for name, job in jobs.items()}

        def rows():
            for ours, other, least in comparisons:
                ratio = times[other] / times[ours]
                cells = [
                    f"{name} | {1000 * times[name]:.0f} | {memory[name] / MIB:.0f}"
                    for name in (ours, other)
                ]
                wanted = f"{least:.2f}" if least else ""
                yield [*cells, f"{ratio:.2f}", wanted, ratio >= least if least else None]

        header = ["Ours", "ms", "MiB", "Other", "ms", "MiB", "Times as fast", "At least"]
        return report(title, header, rows())

    def exr(self, method="PIZ"):
        stream, header = io.BytesIO(), {"compression": getattr(OpenEXR, f"{method}_COMPRESSION")}
        OpenEXR.File(header, {"RGB": self.image}).write(stream)
        return stream.getvalue()

    def ultrahdr(self):
        rgba = np.dstack([self.image, np.ones_like(self.image[..., 0])])
        return partial(imagecodecs.ultrahdr_encode, rgba, 85)

    def choices(self):
        """For docs/performance.md: size, time and memory of each way to store the image."""
        image, picture = self.image, xtcore.tonemap.apply(self.image)
        integers = np.rint(65535 * (image / image.max()).astype(float) ** 0.45).astype(np.uint16)
        ours = {
            "`effort=1`": (image, {"effort": 1}),
            "default": (image, {}),
            "`effort=3`": (image, {"effort": 3}),
            **{f'`profile="{p}"`': (image, {"profile": p}) for p in "CAB"},
            "`lossless=True`": (image, {"lossless": True}),
            "default, 16-bit integers": (integers, {}),
        }
        jobs, sizes = {}, {}
        for label, (source, options) in ours.items():
            name, data = f"xtcore, {label}", encode(source, **options)
            sizes[name] = len(data)
            for threads in 1, 2:
                jobs[name, "encode", threads] = partial(encode, source, threads=threads, **options)
                jobs[name, "decode", threads] = partial(
                    decode, data, dtype=source.dtype, threads=threads
                )
        others = {
            "libjpeg-turbo, the 8-bit picture alone": (
                partial(simplejpeg.encode_jpeg, picture),
                simplejpeg.decode_jpeg,
            ),
            "libultrahdr": (self.ultrahdr(), imagecodecs.ultrahdr_decode),
            "OpenEXR PIZ, lossless": (self.exr, lambda data: OpenEXR.File(io.BytesIO(data))),
        }
        for name, (write, read) in others.items():
            sizes[name] = len(data := write())
            jobs[name, "encode", 1], jobs[name, "decode", 1] = write, partial(read, data)
        for recipe in "refined", "lossless":
            name = f"`jpeg {RECIPES[recipe]}`"
            sizes[name] = len(self.reference_file(recipe))
            jobs[name, "encode", 1] = self.reference_encoder(recipe)
            jobs[name, "decode", 1] = Program("jpeg", self.folder / recipe, self.folder / "out")
        times = race(jobs, self.rounds)

        def row(name):
            keys = [(name, verb, threads) for threads in (1, 2) for verb in ("encode", "decode")]
            spent = [f"{1000 * times[key]:.0f}" if key in times else "" for key in keys]
            memory = [f"{peak_memory(jobs[key]) / MIB:.0f}" for key in keys[:2]]
            return [name, f"{8 * sizes[name] / image[..., 0].size:.1f}", *spent, *memory, None]

        header = ["Coding", "Bits a pixel", "Encode, ms", "Decode, ms"]
        header += ["Encode, 2 threads", "Decode, 2 threads", "Encode, MiB", "Decode, MiB"]
        return report("Each way to store the image", header, map(row, sizes))

    def rivals(self):
        """Our time over that of plain JPEG, OpenEXR and JPEG XL."""
        picture = xtcore.tonemap.apply(self.image, "lin-zhang")
        jxl, from_jxl = (
            partial(call, numthreads=1)
            for call in (imagecodecs.jpegxl_encode, imagecodecs.jpegxl_decode)
        )
        codecs = {
            "default": (partial(encode, self.image), decode),
            "effort 1": (partial(encode, self.image, effort=1), decode),
            "lossless": (partial(encode, self.image, lossless=True), decode),
            "JPEG": (
                partial(simplejpeg.encode_jpeg, picture, 97, colorsubsampling="444"),
                simplejpeg.decode_jpeg,
            ),
            **{
                name: (partial(self.exr, name), lambda data: OpenEXR.File(io.BytesIO(data)))
                for name in ("DWAB", "PIZ", "ZIP", "HTJ2K256")
            },
            "JPEG XL": (partial(jxl, self.image, distance=1, effort=3), from_jxl),
            "lossless JPEG XL": (partial(jxl, self.image, lossless=True, effort=1), from_jxl),
        }
        jobs = {}
        for name, (write, read) in codecs.items():
            jobs[name, "encode"], jobs[name, "decode"] = write, partial(read, write())
        times = race(jobs, 2 * self.rounds)

        def rows():
            for (ours, other), limits in MOST_TIME.items():
                cells, is_met = [ours, other], True
                for verb, most in zip(("encode", "decode"), limits, strict=True):
                    ratio = times[ours, verb] / times[other, verb]
                    cells += [f"{1000 * times[other, verb]:.0f}", f"{ratio:.2f}", f"{most or ''}"]
                    is_met &= ratio <= (most or ratio)
                yield [*cells, is_met if any(limits) else None]

        header = ["Ours", "Other", "Its encoding, ms", "Ours over that", "At most"]
        header += ["Its decoding, ms", "Ours over that", "At most"]
        return report("Our time over that of other codecs", header, rows())

    def gain_maps(self):
        plain = encode(self.image)
        jobs = {flag: partial(encode, self.image, gain_map=flag) for flag in (False, True)}
        times = race(jobs, 2 * self.rounds)
        more = {
            "time": (times[True] / times[False], 1.6),
            "bytes": (len(jobs[True]()) / len(plain), 1.1),
        }
        rows = (
            [name, f"{ratio:.2f}", f"{most}", ratio <= most] for name, (ratio, most) in more.items()
        )
        return report("With a gain map, over without", ["What", "Ratio", "At most"], rows)

    def batch(self):
        sources = self.folder / "batch"
        sources.mkdir()
        formats.write(sources / "0.exr", self.image[:1000, :1000])
        for number in range(1, 200):
            os.link(sources / "0.exr", sources / f"{number}.exr")
        before, start = sum(os.times()[2:4]), time.perf_counter()
        Program(
            sys.executable, "-m", "xtcore", "encode", sources, self.folder / "encoded", "--jobs=2"
        )()
        seconds = time.perf_counter() - start
        busy = (sum(os.times()[2:4]) - before) / seconds / 2
        row = [f"{seconds:.1f}", f"{100 * busy:.0f} %", "90 %", busy >= 0.9]
        return report(
            "200 files of a megapixel on two cores", ["Seconds", "Busy", "At least"], [row]
        )

    def gigapixel(self):
        """It needs 16 GB in the temporary folder, and several minutes."""
        height, width, _ = self.image.shape
        shape, path = (22 * height, 13 * width, 3), self.folder / "large.jxt"
        image, out = (np.memmap(self.folder / name, np.float16, "w+", shape=shape) for name in "ab")
        image.reshape(22, height, 13, width, 3)[:] = self.image[:, None]

        def rows():
            for options in {}, {"lossless": True}:
                for verb, job in {
                    "write": partial(xtcore.write, path, image, **options),
                    "read": partial(xtcore.read, path, out=out, max_pixels=None),
                }.items():
                    start, peak = time.perf_counter(), peak_own_memory(job)
                    size, seconds = path.stat().st_size, time.perf_counter() - start
                    cells = [f"{verb} {options}", f"{seconds:.0f}", f"{size / MIB:.0f}"]
                    yield [*cells, f"{(peak - size) / MIB:.0f}", "1024", peak - size < 1024 * MIB]
            assert np.array_equal(out[-height:], image[-height:])

        title = f"{shape[0] * shape[1] / 1e9:.2f} gigapixels between memory-mapped arrays"
        return report(title, ["Job", "Seconds", "File, MiB", "Beyond it, MiB", "At most"], rows())

    def decoding(self):
        jobs, comparisons = {}, []
        for recipe, least in zip(RECIPES, (15, 10, 10), strict=True):
            jobs[recipe] = partial(decode, self.reference_file(recipe))
            jobs[f"`jpeg`, {recipe}"] = Program("jpeg", self.folder / recipe, self.folder / "out")
            comparisons.append((recipe, f"`jpeg`, {recipe}", least))
        exr, turbo = self.exr(), "libjpeg-turbo, its base alone"
        jobs |= {
            turbo: partial(simplejpeg.decode_jpeg, self.reference_file("8-bit residual")),
            "our default file": partial(decode, encode(self.image)),
            "OpenEXR PIZ": lambda: OpenEXR.File(io.BytesIO(exr)),
            "libultrahdr": partial(imagecodecs.ultrahdr_decode, self.ultrahdr()()),
        }
        comparisons.insert(1, ("8-bit residual", turbo, 1 / 3))
        comparisons += [
            ("our default file", "OpenEXR PIZ", 1),
            ("our default file", "libultrahdr", 0),
        ]
        return self.compare("Decoding", jobs, comparisons)

    def encoding(self):
        picture = xtcore.tonemap.apply(self.image)
        jobs = {
            "default": partial(encode, self.image),
            "effort 1": partial(encode, self.image, effort=1),
            "effort 3": partial(encode, self.image, effort=3),
            "lossless": partial(encode, self.image, lossless=True),
            "lossless, effort 3": partial(encode, self.image, lossless=True, effort=3),
            "`jpeg`, refined": self.reference_encoder("refined"),
            "`jpeg`, lossless": self.reference_encoder("lossless"),
            "libjpeg-turbo, 8 bits": partial(simplejpeg.encode_jpeg, picture),
            "libultrahdr": self.ultrahdr(),
            "OpenEXR PIZ": self.exr,
        }
        comparisons = [
            ("default", "`jpeg`, refined", 12),
            ("default", "libjpeg-turbo, 8 bits", 0),
            ("default", "libultrahdr", 0),
            ("effort 1", "default", 0),
            ("effort 3", "default", 1 / 8),
            ("lossless", "`jpeg`, lossless", 10),
            ("lossless", "OpenEXR PIZ", 0),
            ("lossless, effort 3", "lossless", 1 / 8),
        ]
        return self.compare("Encoding", jobs, comparisons)

    def threads(self):
        calls = {
            "decode default": (partial(decode, encode(self.image)), 1.6),
            "decode lossless": (partial(decode, encode(self.image, lossless=True)), 1.6),
            "encode default": (partial(encode, self.image), 1.6),
            "encode lossless": (partial(encode, self.image, lossless=True), 1.6),
            "decode without restarts": (
                partial(decode, self.reference_file("8-bit residual")),
                1.05,
            ),
        }
        jobs = {
            f"{name}, {count}": partial(call, threads=count)
            for name, (call, _) in calls.items()
            for count in (2, 1)
        }
        # What two threads can give on this machine: two separate calls of another library.
        turbo = partial(simplejpeg.decode_jpeg, encode(self.image, lossless=True))
        jobs["libjpeg-turbo twice, 2"] = partial(twice, turbo, 2)
        jobs["libjpeg-turbo twice, 1"] = partial(twice, turbo, 1)
        calls["libjpeg-turbo twice"] = turbo, 0
        comparisons = [(f"{name}, 2", f"{name}, 1", least) for name, (_, least) in calls.items()]
        return self.compare("Two threads against one", jobs, comparisons, repeats=3)

    def kinds(self):
        integers = np.rint(65535 * (self.image / self.image.max()).astype(float) ** 0.45)
        sources = {f"profile {p}": (self.image, {"profile": p}) for p in "CAB"}
        sources["16-bit integers"] = integers.astype(np.uint16), {}
        jobs = {}
        for name, (image, options) in sources.items():
            data = encode(image, **options)
            jobs[f"decode {name}"] = partial(decode, data, dtype=image.dtype)
            jobs[f"encode {name}"] = partial(encode, image, **options)
        comparisons = [
            (name, f"{name.split()[0]} profile C", 1 / 1.5)
            for name in sorted(jobs)
            if "profile C" not in name
        ]
        jobs["decode to float32"] = partial(jobs["decode profile C"], dtype=np.float32)
        comparisons.insert(3, ("decode to float32", "decode profile C", 1 / 1.5))
        return self.compare("Other kinds of file against profile C", jobs, comparisons)

    def scale(self):
        large, small = np.tile(self.image, (5, 2, 1)), self.image[400:464, 500:564]
        megapixels = f"{large[..., 0].size / 1e6:.0f} megapixels"

        def rows():
            for name, options in {"default": {}, "lossless": {"lossless": True}}.items():
                data, part = encode(large, **options), encode(self.image, **options)
                for verb, whole, tenth, beyond, limit in [
                    (
                        "decode",
                        partial(decode, data),
                        partial(decode, part),
                        large.nbytes,
                        64 * MIB,
                    ),
                    (
                        "encode",
                        partial(encode, large, **options),
                        partial(encode, self.image, **options),
                        0,
                        2 * large.nbytes,
                    ),
                ]:
                    # Ten small jobs against one large, so that both are as exposed to noise.
                    jobs = {
                        "large": whole,
                        "small": lambda job=tenth: [len(job()) for _ in range(10)],
                    }
                    times = race(jobs, max(self.rounds // 2, 1))
                    ratio, extra = times["large"] / times["small"], peak_memory(whole) - beyond
                    label = f"{verb} {name}, {megapixels}"
                    yield [
                        f"{label}: time per pixel over 3.6's",
                        f"{ratio:.2f}",
                        "1.2",
                        ratio <= 1.2,
                    ]
                    yield [
                        f"{label}: extra MiB",
                        f"{max(extra, 0) / MIB:.0f}",
                        f"{limit // MIB}",
                        extra <= limit,
                    ]
            data = encode(large)
            jobs = {
                "all": partial(decode, data),
                "part": partial(decode, data, region=np.s_[-512:, -512:]),
            }
            times = race(jobs, self.rounds)
            yield [
                "decode the last 512 x 512 of those: ms",
                f"{1000 * times['part']:.0f}",
                "",
                None,
            ]
            time = race({"": partial(decode, encode(small))}, 3000)[""]
            yield ["decode 64 x 64: ms", f"{1000 * time:.2f}", "1", time < 0.001]

        return report("Large and small images", ["Job", "Measured", "At most"], rows())


SECTIONS = (
    "choices",
    "rivals",
    "gain_maps",
    "decoding",
    "encoding",
    "threads",
    "batch",
    "kinds",
    "scale",
    "baseline",
    "gigapixel",
)


def baseline(arguments):
    """Again without PDEP, and without AVX2. The targets are not meant for those builds."""
    command = [sys.executable, __file__, arguments.images, "rivals", "--rounds=2"]
    for build in "no-pdep", "baseline":
        subprocess.run(command, env=os.environ | {"XTCORE_SIMD": build}, check=False)
    return True


def main():
    parser = section_parser(__doc__, SECTIONS)
    parser.add_argument("--rounds", type=int, default=7, help="the least time of so many counts")
    arguments = parser.parse_args()
    print(f"\n## The {os.environ.get('XTCORE_SIMD') or kernels.SIMD} build\n")
    print("The times of `jpeg` include its file I/O; an optimised build of it is about twice as")
    print("fast as Debian's. MiB is the peak that a job adds, with its result.", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.images, Path(folder), arguments.rounds)
        met = [
            baseline(arguments) if section == "baseline" else getattr(bench, section)()
            for section in arguments.sections or SECTIONS
        ]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
