"""Write an HDR image as JPEG XT, read it back through both plugins, and save a contact sheet.

python examples/quickstart.py [IMAGE.exr]
"""

import sys
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from PIL import Image
from scene import sunset

import imageio_jxt  # noqa: F401
import pillow_jxt  # noqa: F401
from xtcore import formats, metrics, sheets

folder = Path("quickstart-output")
folder.mkdir(exist_ok=True)
if len(sys.argv) > 1:
    name, hdr = Path(sys.argv[1]).stem, formats.read(sys.argv[1], drop_alpha=True).pixels
else:
    name, hdr = "sunset", sunset()
path = folder / f"{name}.jxt"

# imageio writes and reads arrays at full precision.
iio.imwrite(path, hdr, quality=85)
decoded = iio.imread(path)

# Pillow has the 8-bit picture as frame 0, the other layers as further frames, and hdr().
with Image.open(path) as image:
    assert np.array_equal(image.hdr(), decoded)
    picture = np.asarray(image)
    layers = [sheets.Tile(picture, "base layer", "an ordinary 8-bit JPEG")]
    for frame in range(1, image.n_frames):
        image.seek(frame)
        label = f"{image.info['layer']} layer"
        layers.append(sheets.Tile(np.asarray(image), label, "hidden in the same file; amplified"))

size, (height, width) = path.stat().st_size, hdr.shape[:2]
lit = decoded[decoded > 0]
stops = np.log2(lit.max() / np.percentile(lit, 1))
summary = f"{width} x {height} pixels and {stops:.0f} stops of light in {size / 1000:.0f} kB"
print(f"{path}: {summary}")
print(f"size:  {8 * size / (width * height):.2f} bits per pixel")
print(f"error: PU21-PSNR {metrics.pu21_psnr(hdr, decoded):.1f} dB")

exposures = sheets.exposures(decoded)
rows = [
    [sheets.Tile(picture, "what any JPEG viewer shows")],
    [tile._replace(label=f"HDR image at {tile.label}") for tile in exposures],
    [*layers, sheets.error_map(hdr, decoded)],
]
formats.write(folder / "sheet.png", sheets.contact_sheet(rows, f"{path.name}: {summary}", 1488))
print(f"look:  {folder / 'sheet.png'}")
