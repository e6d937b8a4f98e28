"""What other programs make of a file. Each gives the upright patches, as linear sRGB and alpha."""

import subprocess
import warnings

import browser
import imagecodecs
import libjpeg
import numpy as np
import OpenImageIO as oiio
import tifffile
from colour_judges import colour, light_by_littlecms, moved
from light_chart import CODINGS, CURVES, centres, turned

from resources import program

EVERY_STOP = 8  # a headroom at which Chromium's own tone mapping does nothing


def by_chromium(files, charts, folder):
    """Its canvas rounds straight colours to 8 bits, so alpha is found from two backdrops."""
    requests = [(data, EVERY_STOP) for data in files]
    on_black, on_white = (
        map(centres, browser.drawn(requests, each)) for each in ("black", "white")
    )
    alphas = (
        (dark, 1 - (light - dark)[..., 1:2]) for dark, light in zip(on_black, on_white, strict=True)
    )
    return [np.dstack([dark / alpha, alpha]) for dark, alpha in alphas]


def _each(judge):
    return lambda files, charts, folder: [
        judge(*pair, folder) for pair in zip(files, charts, strict=True)
    ]


def _apart(patches, is_premultiplied):
    """The straight colour, as three channels, and alpha."""
    has_alpha = patches.shape[2] % 2 == 0
    alpha = patches[..., -1:] if has_alpha else np.ones((*patches.shape[:2], 1))
    samples = patches[..., : patches.shape[2] - has_alpha] / (alpha if is_premultiplied else 1)
    return np.broadcast_to(samples, (*samples.shape[:2], 3)), alpha


def _through_profile(samples, profile):
    """LittleCMS does not know PQ and HLG, which these profiles name in their description."""
    text = profile.replace(b"\0", b"")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if b"PeQ" in text or b"PQ" in text[:400]:
            light = colour.models.eotf_ST2084(samples) / 203
        elif b"HLG" in text[:400]:
            light = colour.models.eotf_BT2100_HLG(samples) / 203
        elif profile[16:20] == b"GRAY":
            linear = imagecodecs.cms_profile("gray", gamma=1)
            kinds = {"colorspace": "gray", "outcolorspace": "gray", "intent": 1}
            grey = np.ascontiguousarray(samples[..., 0], np.float32)
            return np.dstack([imagecodecs.cms_transform(grey, profile, linear, **kinds)] * 3)
        else:
            return light_by_littlecms(np.ascontiguousarray(samples), profile)
    return moved(light, "Rec. 2020", "sRGB")


_BY_ID = {
    "rec709": "sRGB",
    "p3d65": "Display P3",
    "rec2020": "Rec. 2020",
    "adobergb": "Adobe RGB",
    "ap1": "ACEScg",
}


def _tiff_profile(path):
    with tifffile.TiffFile(path) as file:
        return file.pages.first.iccprofile


def by_openimageio(extension):
    def judge(data, chart, folder):
        (path := folder / f"judged{extension}").write_bytes(data)
        as_stored = oiio.ImageSpec()
        as_stored["oiio:UnassociatedAlpha"] = 1
        image = oiio.ImageBuf(str(path), 0, 0, as_stored)
        spec, patches = image.spec(), centres(image.get_pixels(oiio.FLOAT))
        samples, alpha = _apart(patches, not spec.get("oiio:UnassociatedAlpha"))
        if extension == ".tif" and (profile := _tiff_profile(path)):
            light = _through_profile(samples, profile)
        elif name := spec.get("colorInteropID"):
            light = moved(samples, _BY_ID[name.split("_")[1]], "sRGB")
        elif stated := spec.get("chromaticities"):
            own = colour.RGB_Colourspace("", np.reshape(stated[:6], (3, 2)), stated[6:])
            light = colour.RGB_to_RGB(samples, own, "sRGB", "Bradford")
        else:
            is_float = spec.format.basetype in (oiio.FLOAT, oiio.HALF)
            light = samples if is_float else colour.models.eotf_sRGB(samples)
        return turned(np.dstack([light, alpha]), spec.get("Orientation") or 1)

    return _each(judge)


@_each
def by_djxl(data, chart, folder):
    """It turns the image itself."""
    (folder / "judged.jxl").write_bytes(data)
    command = [program("djxl", "libjxl-tools"), "judged.jxl", "judged.npy", "--icc_out=judged.icc"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    samples, alpha = _apart(centres(np.load(folder / "judged.npy")[0]), False)
    return np.dstack([_through_profile(samples, (folder / "judged.icc").read_bytes()), alpha])


@_each
def by_the_reference(data, chart, folder):
    """It knows no colour spaces and no Exif, so the samples must have stayed as they were."""
    samples, alpha = libjpeg.decode(folder, data, bool(chart.alpha))
    patches = centres(np.dstack([samples, alpha]) if chart.alpha else samples)
    patches, alpha = _apart(
        patches / (2**chart.bits - 1 if chart.bits else 1), chart.alpha == "premultiplied"
    )
    primaries, curve = CODINGS[chart.space]
    if chart.bits:
        light = np.geomspace(1e-4, 4.9, 4096)[:, None]
        is_hlg = curve == "HLG"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            patches = (
                colour.models.eotf_BT2100_HLG(patches) / 203
                if is_hlg
                else np.interp(patches, CURVES[curve](light)[:, 0], light[:, 0])
            )
    return turned(np.dstack([moved(patches, primaries, "sRGB"), alpha]), chart.orientation)
