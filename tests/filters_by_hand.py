"""What resizing should give, worked out on a fine grid instead of by a formula."""

from functools import cache

import numpy as np
from PIL import Image

FINE = 400


@cache
def weights(old, new):
    """Shrinking takes the mean of cells whose edges fade, in an image that is mirrored beyond its
    ends. Enlarging is Pillow's.
    """
    if new >= old:
        identity = Image.fromarray(np.eye(old, dtype="f4"))
        return np.asarray(identity.resize((old, new), Image.Resampling.BILINEAR))
    ratio = old / new
    places = (np.arange(3 * old * FINE) + 0.5) / FINE - old
    rows = []
    for centre in (np.arange(new) + 0.5) * ratio:
        shares = np.clip((ratio / 2 - abs(places - centre)) / ((ratio - 1) / 2) + 0.5, 0, 1)
        before, inside, after = shares.reshape(3, old, FINE).mean(axis=2)
        rows.append((before[::-1] + inside + after[::-1]) / ratio)
    return np.array(rows)


def resized(image, size):
    down, across = weights(len(image), size[1]), weights(image.shape[1], size[0])
    return np.einsum("yi,xj,ij...->yx...", down, across, image.astype(float), optimize=True)
