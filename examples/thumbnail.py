"""Make a thumbnail that keeps the HDR, the alpha, the gain map and the look of the 8-bit picture.

python examples/thumbnail.py photo.jxt small.jxt 256
"""

import argparse
from pathlib import Path

from PIL import Image

import pillow_jxt
import xtcore
from xtcore import formats

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("source")
parser.add_argument("target")
parser.add_argument("side", type=int, nargs="?", default=256, help="the longer side, in pixels")
arguments = parser.parse_args()

# As a JPEG, the picture is the base just as it is stored; hdr() has the alpha.
with Image.open(arguments.source, formats=["JPEG"]) as im:
    im.thumbnail((arguments.side, arguments.side))
    options = {name: im.info.get(name) for name in ("exif", "icc_profile")}
    if isinstance(im, pillow_jxt.JxtJpegImageFile):
        bits, alpha = im.xt.info.bits, im.xt.info.alpha
        options["hdr"] = xtcore.resize(
            im.hdr(), im.size, bits=bits, alpha=alpha
        )  # a map is made anew
    elif formats.identify(data := Path(arguments.source).read_bytes()).name == "ultrahdr":
        photo = formats.read(data, colour_space="source")  # a phone's, with no layers yet
        options |= {"hdr": xtcore.resize(photo.pixels, im.size), "gain_map": True}
        options["display_referred"] = True
    im.save(arguments.target, "JXT", quality=85, **options)
