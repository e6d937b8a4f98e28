"""Make a thumbnail that keeps the HDR. All but the call of `register` is ordinary Pillow code.

python examples/thumbnail.py photo.jpg small.jpg 256
"""

import argparse

from PIL import Image

import pillow_jxt

pillow_jxt.register(view="named", keep_hdr=True)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("source")
parser.add_argument("target")
parser.add_argument("side", type=int, nargs="?", default=256, help="the longer side, in pixels")
arguments = parser.parse_args()

with Image.open(arguments.source, formats=["JPEG"]) as im:
    im.thumbnail((arguments.side, arguments.side))
    im.save(arguments.target, exif=im.getexif())
