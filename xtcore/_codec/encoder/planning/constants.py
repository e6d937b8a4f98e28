"""Every number of the encoder that was found by measuring, and not derived.

Each heading names the section of a script in benchmarks/ that judges the numbers under it. Run it
before and after changing one.
"""

from typing import NamedTuple

# What shows (size.py lossy, integers, fairness, steadiness)

# The quantisation step in PU21 units at some qualities; between them it is geometric.
QUALITIES, STEPS = (-15, 1, 15, 50, 85, 95, 100), (200.0, 75.0, 32.0, 10.5, 3.4, 1.2, 0.42)
# The caller's qualities with tune="visual", and those above that they stand for. Fine steps for the
# mean cost more in the smallest files; at 85, Butteraugli should be no worse than with "psnr".
GIVEN_QUALITIES, MEANT_QUALITIES = (1, 40, 85, 100), (-15, 40, 86.5, 100)
INTEGER_RANGE = 512.0  # the units that the range of an integer image, or of alpha, is worth
# A second viewer exposes for the middle of the image instead of its bright end. Without them, a
# night scene's shadows would count for nothing and fall apart when they are lifted.
MIDDLE_NITS, MIDDLE_WEIGHTS = 40.0, {"psnr": 0.6, "visual": 0.55}
# With tune="visual" a third one joins in between these qualities, and lifts the median 4 stops over
# middle grey. The default curve leaves deep shadows too few 8-bit values to serve them unasked.
LIFTED_QUALITIES, LIFTED_NITS, LIFTED_WEIGHT = (76, 86.5), 288.0, 0.2
LIFTED_BLACK = 15.0  # cd/m²; darker errors show no more, or a night's noise would double its size
# The units that an error as large as all the image's light is worth. A lone pixel can be 6 steps
# off, so this keeps the sum within 1 % at quality 85.
LIGHT_WEIGHT = 3000.0
BITS_PER_SQUARED_STEP = 3.3  # 12 / (2 ln 2), over the gain of 2.6 from YCbCr errors to RGB
TOLERANCE = 0.08  # the share of a step by which a sample may be moved to spare the residual
NEGATIVE_NOISE = 2e-4  # a negative sample counts as noise below this share of the bright end

# The eye (perceptual.py). Found by a search on patches of fifteen images, then rounded.


class Response(NamedTuple):
    """Of the eye to one component. Steps are relative to those of tune="psnr"."""

    step: float  # at frequency 4, in half cycles across a block
    power: float  # of the frequency, by which the step grows
    dc: float  # the step of the mean, relative to that at frequency 4
    weight: float  # of a squared error of one step, relative to the one that suits equal errors
    weight_power: float  # of the frequency, by which that weight changes
    dc_weight: float


LUMA = Response(1.0, 0.8, 0.28, 1.6, -0.5, 0.9)
BLUE_CHROMA = Response(1.8, 0.6, 0.24, 1.15, -0.9, 0.9)
RED_CHROMA = Response(1.15, 0.42, 0.37, 0.9, -0.9, 0.9)
# Chroma is coded first, and luma cancels the error in luminance that it leaves. This is how much
# more that error weighs than those of the three channels.
LUMINANCE_WEIGHT = 5.0
# Texture of this contrast, in PU21 units, halves an error's weight; none takes it below a share.
MASKING_CONTRAST, LEAST_UNMASKED = 10.0, 0.25
# A channel that lies more than so many stops under its pixel's brightest loses weight, by this
# power of the rest.
DIM_STOPS, DIM_POWER = 0.8, 0.65
# Files for further editing are not made for the eye alone: the share of all this that applies.
VISUAL_QUALITIES, VISUAL_SHARES = (88, 100), (1, 0.15)
HIGHLIGHT_WEIGHT = 1.4  # of the errors in a residual that only mends the highlights
# In the base of floats, an error's weight grows with this power of the sample, from this share of
# white on. The share rises over LIFTED_QUALITIES, so that a night's base stays within 32 dB at 85.
BRIGHTNESS_POWER, DARKEST_WEIGHED = 0.75, (0.04, 0.33)
CORRECTED_BASE_STEP = 1.4  # of a base that a residual corrects, relative to tune="psnr"

# Base against residual (size.py lossy, fairness)

# The coarsest base, in 8-bit units at quality 85, where it gives 34 dB; and its power of the step.
COARSEST_BASE_STEP, COARSEST_BASE_POWER = 10, 0.7
LIGHT_ERROR = 0.006  # the most that a base alone may change the sum of the image, at quality 85
SHADOW_QUALITIES = (60, 85)
SERVED_RATIOS = (1.3, 2.2)  # of the base's step to the ideal one: fine enough, and too coarse

# A residual holds ratios, which are huge where the base rings down to black. Mending such samples
# costs more than it gives, so the darker half of the base may keep errors of so many steps. That
# fades between these qualities, and between these ratios, as the curve's toe gets too flat.
DARK_TOLERANCE, DARK_QUALITIES, DARK_RATIOS = 20, (86, 95), (3, 8)


class Balance(NamedTuple):
    """What the model of their costs assumes."""

    coding_twice: float  # bits that a sample costs more if both layers carry it
    empty_residual: float  # bits a sample at quality 85; more where fewer coefficients are coded
    # The least and the most that an error may weigh, against the weight that suits the base's step.
    shadow_weights: tuple[float, float]  # at SHADOW_QUALITIES
    heaviest_with_residual: float
    heaviest_alone: float
    served: float  # the tolerance, in steps, where the base is fine enough


BALANCES = {
    "psnr": Balance(0.5, 0.03, (0, 0.8), 2, 8, TOLERANCE),
    "visual": Balance(0.7, 0.08, (0, 0.8), 2.5, 4, 1.0),
}
RESIDUAL_STEP = 1.1  # in visible steps of the highlights
END_MARGIN, LARGEST_END_MARGIN = 0.4, 8  # black and white are pushed out by this share of a step
# A coarse base has its lowest frequencies this much finer, rising so much with each diagonal.
TILT_AT_DC, TILT_RISE, TILT_DIAGONALS = 0.6, 0.14, 5

# Hidden bits (size.py lossy; speed.py decoding)

FINEST_STEP = 1.5  # in units of the last bit; a finer step needs another bit
FINEST_SHARE = {"psnr": 1, "visual": 0.5}  # of a layer's step, that its precision has to serve
# Viewers do not see hidden bits. For integers, whose base is to be 36 dB from the photograph, the
# step that they do see stays under this share of the coarsest.
SEEN_STEP_SHARE = 0.36
ROUNDING_NOISE = 0.4  # what rounding to whole samples adds to the error of a step of 1
# By effort: the bits for each sample that a hidden bit must save, to be worth its decoding time.
WORTH_A_PASS = {1: 0.3, 2: 0.05, 3: 0.005}

# Choosing quantised coefficients and scans (size.py lossy; speed.py encoding)


class TypicalRates(NamedTuple):
    """In bits, for the kernels' quantisers."""

    alone: float = 6  # of a coefficient, where its run is not looked at
    in_a_run: float = 2.5  # the least that any costs
    smaller_size: float = 1.5  # saved by the next smaller size of an AC coefficient
    weak: float = 4.5  # a coefficient that gains less is weighed against its runs
    fairly_weak: float = 10  # the same, if it follows two zeros
    smaller_dc: float = 1  # saved by the next smaller size of a DC difference


VISUAL_RATES = TypicalRates(smaller_size=2, smaller_dc=0.6)  # at effort 2
EXACT_RATES = TypicalRates(alone=4.5)

# The length of a typical code: the shortest, and what each doubling of the run, each further size,
# both together, and each 16 zeros add. Then that of the end of a block.
SHORTEST_CODE, PER_RUN, PER_SIZE, PER_BOTH, PER_ZERO_RUN, END_OF_BLOCK = 1.8, 1.6, 0.4, 0.7, 4, 2.5
SMALL_PIXELS = 2**14  # below this, the headers of more scans cost more than they save
# Where bands may start, at diagonals of the block: in first scans, and in refining ones.
SPLITS = ((1,), (1, 3), (1, 6), (1, 15), (1, 3, 10), (1, 6, 21), (1, 10, 21, 36), (1, 3, 6, 15))
# From this size on, a Huffman table for each band pays, as their coefficients differ in size.
VISUAL_SPLIT, VISUAL_SPLIT_PIXELS = (1, 3, 10), 2**17
REFINING_SPLITS = ((1,), (1, 6), (1, 15), (1, 6, 15, 28))
# A band is a restart interval of every scan. Smaller ones would cost more than 0.5 % in markers.
BAND_PIXELS = 2**17
# Tokens wait in memory for their Huffman tables, so a larger image gets its tables from evenly
# spread bands of this many pixels in all, or half as many with a plain quantiser. The other
# bands are written at once.
COUNTED_PIXELS = 2**20
FITTED_PIXELS = 2**15  # from which a tone table is fitted to the decoded base

# Profiles A and B (size.py lossy)

DEPTH_OF_BLACK = 5  # how far the logarithm of the ratio can go below its usual value
CHROMA_RANGE = 4.0  # in units of the luminance; pure blue on a grey base needs 4.4
CHROMA_FLOOR = 0.002  # added to the luminance that scales the chroma
CHROMA_STEP = 0.6  # of the luminance step: a saturated colour's weak channels show its errors
# The sample that black is raised to in profile A, as steps plus 8-bit units, and at most: where the
# shadows show, and where they do not.
LIT_FLOOR, DARK_FLOOR = (2.2, 2, 40), (0.5, 2, 12)
LEAST_LIFT = 0.0005  # so that a channel that is black in the base can still be scaled
ROOT = 16  # the power curve of profile B, steep enough to be nearly logarithmic

# Lossless (size.py lossless; speed.py encoding)

EXACT_BASE_STEP, LIFTING_BASE_STEP = 3.0, 8.0  # in 8-bit units, before any trial
# By effort: the steps of the base to try, and on how many pixels.
BASE_STEPS = {2: (1.5, 6.0, 12.0), 3: (0.6, 1.0, 1.5, 2.0, 2.5, 3.7, 4.5, 6.0, 8.0, 12.0)}
CLOSE_TRIAL = 1.15  # up to this ratio of their sizes in a trial, two ways are both coded in full
GUESSED_PIXELS = 2**13  # from which a lossy encoder guesses whether lossless could be smaller
FLAT_SHARE = 0.1  # of the pixels with one luminance, from which a trial fits its tables too
TRIAL_PIXELS = {2: 2**14, 3: 2**17}
# Hidden bits are tried for a base that is this fine. By effort, the share that each must save.
COARSEST_REFINED_STEP, WORTH_AN_EXACT_PASS = 3.0, {2: 0.002, 3: 0.0}
COARSEST_INTEGER_BASE_STEP = 6.0  # which keeps even noise 36 dB from the photograph
# The base of data is only a preview. Stretching magnifies its noise, which is dear to code finely.
COARSEST_DATA_BASE_STEP = 24.0
