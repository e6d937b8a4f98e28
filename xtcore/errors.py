"""The exceptions and the warnings that xtcore raises."""


class DecodeError(OSError):
    """The input is malformed. The message names the field and its value."""


class TruncatedError(DecodeError):
    """The input ends early, or lacks a layer that it announces."""


class UnsupportedError(DecodeError):
    """The input may be valid, but uses a coding process that xtcore does not read."""


class TooLargeError(DecodeError):
    """The input exceeds one of the limits in `xtcore.limits`."""


class WrongKeyError(DecodeError, ValueError):
    """No key that was given opens the hidden regions, or their ciphertext was changed."""


class XTWarning(UserWarning):
    """The call succeeded, but changed or left out something that the caller may care about."""


class HDRLossWarning(XTWarning):
    """The HDR of an image was left out, so that only its SDR image is left."""
