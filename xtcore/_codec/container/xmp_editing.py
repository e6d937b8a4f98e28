"""Keeping an XMP packet true after an edit of its image."""

import re
from collections.abc import Iterator

from ..._image.reframing import Reframing
from . import xmp, xmp_regions
from .exif import LONG_NOTE
from .xmp import TIFF, Name, Node
from .xmp_regions import MovedRegions

_EXIF = "http://ns.adobe.com/exif/1.0/"
_GOOGLE = "http://ns.google.com/photos/1.0/"
_SPHERE = _GOOGLE + "panorama/"

_WIDTHS = (TIFF, "ImageWidth"), (_EXIF, "PixelXDimension")
_HEIGHTS = (TIFF, "ImageLength"), (_EXIF, "PixelYDimension")
_RESOLUTIONS = (TIFF, "XResolution"), (TIFF, "YResolution")
_SUBJECTS = (_EXIF, "SubjectArea"), (_EXIF, "SubjectLocation")
_THUMBNAILS = "http://ns.adobe.com/xap/1.0/", "Thumbnails"
_IMAGE_NAMESPACES = _GOOGLE + "image/", _GOOGLE + "depthmap/", _GOOGLE + "focus/"
_RELIT_IMAGE = _GOOGLE + "camera/", "RelitInputImageData"

# Along each side of a photo sphere: the image's length, where it starts, and the sphere's length.
_SPHERE_SIDES = (
    ("CroppedAreaImageWidthPixels", "CroppedAreaLeftPixels", "FullPanoWidthPixels"),
    ("CroppedAreaImageHeightPixels", "CroppedAreaTopPixels", "FullPanoHeightPixels"),
)
_SPHERE_INTERIOR = "LargestValidInteriorRect"
_LONGEST_SPHERE = 2**31

_NOTE_NAMES = re.compile(r"maker_?note|shot_?log_?data|portrait_?note", re.IGNORECASE)
_ENCODED_BYTES = re.compile(r"[\w+/=\r\n-]*", re.ASCII)
_STANDARD_NAMESPACES = ("http://ns.adobe.com/", "http://purl.org/", "http://iptc.org/")


def _is_image(name: Name) -> bool:
    return name[0] in _IMAGE_NAMESPACES or name == _RELIT_IMAGE


def claims(packet: bytes) -> set[bytes]:
    """What the packet says about the pixels, and an edit can make untrue."""
    names = {*_WIDTHS, *_HEIGHTS, *_SUBJECTS, *xmp_regions.PROPERTIES, _THUMBNAILS}
    return {
        packet[node.start : node.end].strip()
        for node in xmp.all_properties(packet)
        if node.name in names or node.name[0] == _SPHERE or _is_image(node.name)
    }


def after_editing(packet: bytes, reframing: Reframing) -> MovedRegions:
    """The packet for the new image. Its thumbnails always go."""
    found = xmp.properties(packet)
    values = list(_sizes(found, reframing))
    going = {_THUMBNAILS}
    lost = []
    if images := set(filter(_is_image, found)):
        going |= images
        lost.append("the depth map or the second image in the XMP data")
    for name in found.keys() & _SUBJECTS:
        if moved := _moved_subject(found[name], reframing):
            values += moved
        else:
            going.add(name)
            lost.append("the subject's area in the XMP data, which the new image does not show")
    sphere = {name: node for (uri, name), node in found.items() if uri == _SPHERE}
    if sphere and not (reframing.keeps_frame and reframing.size == reframing.old_size):
        if (moved := _moved_sphere(sphere, reframing)) is None:
            going |= {node.name for node in sphere.values()}
            lost.append("the tags of the photo sphere, which cannot follow this edit")
        else:
            values += moved
            going |= {(_SPHERE, name) for name in sphere if name.startswith(_SPHERE_INTERIOR)}
    edits = [edit for node, text in values for edit in xmp.value_edits(packet, node, text)]
    rest = xmp.without(xmp.edited(packet, edits), going.__contains__)
    if rest is None:
        return MovedRegions(None, lost, set())
    regions = xmp_regions.moved_regions(rest, reframing)
    return regions._replace(lost=lost + regions.lost)


def _sizes(found: dict[Name, Node], reframing: Reframing) -> Iterator[tuple[Node, str]]:
    for names, side in zip((_WIDTHS, _HEIGHTS), reframing.size, strict=True):
        yield from ((found[name], str(side)) for name in names if name in found)
    if reframing.swaps_sides and all(name in found for name in _RESOLUTIONS):
        across, down = (found[name] for name in _RESOLUTIONS)
        if all(re.fullmatch(r"[\d/.\s]+", node.text, re.ASCII) for node in (across, down)):
            yield across, down.text.strip()
            yield down, across.text.strip()


def _moved_subject(holder: Node, reframing: Reframing) -> xmp_regions.Values | None:
    try:
        moved = reframing.moved_subject([_whole(item) for item in holder.items])
    except ValueError:
        return None
    return list(zip(holder.items, map(str, moved), strict=True)) if moved else None


def _whole(node: Node) -> int:
    if abs(number := int(node.text)) > _LONGEST_SPHERE:
        raise ValueError(node.text)
    return number


def _moved_sphere(sphere: dict[str, Node], reframing: Reframing) -> xmp_regions.Values | None:
    """A part of a sphere is one too, unless it is turned, mirrored or stretched."""
    part = reframing.part
    if part is None or reframing.orientation != 1 or not reframing.keeps_proportions:
        return None
    if reframing.keeps_frame and not any(name in sphere for side in _SPHERE_SIDES for name in side):
        return []  # a whole sphere need not state its size
    values = []
    for axis, names in enumerate(_SPHERE_SIDES):
        try:
            length, start, whole = (_whole(sphere[name]) for name in names)
        except (KeyError, ValueError):
            return None
        if length <= 0:
            return None
        # Another program may have resized the image already, and left the tags as they were.
        to_pixels = reframing.old_size[axis] / length
        scale = reframing.scales[axis]
        new_start = (start * to_pixels + part[axis]) * scale
        numbers = reframing.size[axis], new_start, whole * to_pixels * scale
        values += [(sphere[name], str(round(n))) for name, n in zip(names, numbers, strict=True)]
    return values


def without_camera_notes(packet: bytes) -> bytes | None:
    """Less the properties in which a camera keeps, for itself, how it made the picture."""
    notes = {name for name, node in xmp.properties(packet).items() if _is_note(node)}
    return xmp.without(packet, notes.__contains__) if notes else packet


def _is_note(node: Node) -> bool:
    """By its name, or as a long run of encoded bytes that no standard describes."""
    uri, name = node.name
    if _NOTE_NAMES.search(name):
        return True
    is_long = len(node.text) > LONG_NOTE
    is_private = not uri.startswith(_STANDARD_NAMESPACES)
    return is_long and is_private and bool(_ENCODED_BYTES.fullmatch(node.text.strip()))
