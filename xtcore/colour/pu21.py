"""PU21 (Mantiuk and Azimi 2021): a scale of light on which equal steps look equally large."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Images have relative units. This percentile of the luminance is taken to be shown this brightly.
PEAK_PERCENTILE = 99.9
PEAK_NITS = 1000.0

MIN_NITS = 0.005
MAX_NITS = 10000.0


def encode(nits: ArrayLike) -> NDArray[np.floating]:
    """PU21 values, "banding with glare" variant, of luminances in cd/m².

    The range MIN_NITS..MAX_NITS gives 0..595, and 100 cd/m² about 256; anything outside is clipped.
    The result is float32 for float16 and float32 input, otherwise float64.
    """
    nits = np.asarray(nits)
    precision = np.float32 if nits.dtype.kind == "f" and nits.itemsize <= 4 else np.float64
    light = np.clip(nits.astype(precision, copy=False), MIN_NITS, MAX_NITS) ** 0.9062562627
    response = (0.353487901 + 0.3734658629 * light) / (1 + 8.277049286e-05 * light)
    return np.maximum(596.3148142 * (response**0.09150303166 - 0.9099517204), 0)
