"""Keys, regions and pairs of images for the tests of hiding."""

import numpy as np
import pyrage

import surgery

IDENTITY = pyrage.x25519.Identity.generate()
SECRET, PUBLIC = str(IDENTITY), str(IDENTITY.to_public())
BOXES = [(21, 13, 58, 40), (90, 60, 100, 72)]


def inside(shape, boxes=BOXES):
    mask = np.zeros(shape[:2], bool)
    for left, top, right, bottom in boxes:
        mask[top:bottom, left:right] = True
    return mask


def with_other_secret(image, boxes=BOXES, largest=None):
    """The same image but for the boxes, which have noise over the whole range of its type."""
    other, mask, rng = image.copy(), inside(image.shape, boxes), np.random.default_rng(5)
    shape = other[mask].shape
    if image.dtype.kind == "f":
        other[mask] = np.exp2(rng.uniform(-14, 15, shape))
    else:
        other[mask] = rng.integers(0, largest or np.iinfo(image.dtype).max, shape)
    return other


def public_bytes(data):
    """All but the ciphertext, and the index of any gain map, whose offsets count it."""
    return [
        part
        for _, part in surgery.segments(data)
        if surgery.box_of(part)[0] != "jumb" and part[4:8] != b"MPF\0"
    ] + data.split(b"\xff\xd9\xff\xd8")[1:]


def ciphertext(data, number=1):
    return surgery.payload_of(data, "jumb", 1 + number).partition(b"bidb")[2]


def with_ciphertext(data, new):
    head = surgery.payload_of(data, "jumb", 2).partition(b"bidb")[0][:-4]
    pieces = surgery.box_segments("jumb", head + surgery.inner_box("bidb", new), instance=2)
    return surgery.with_segments(surgery.without(data, "jumb", 2), pieces)


def with_plaintext(data, change):
    """As someone with the keys could make it."""
    plaintext = change(pyrage.decrypt(ciphertext(data), [IDENTITY]))
    return with_ciphertext(data, pyrage.encrypt(plaintext, [IDENTITY.to_public()]))
