"""Reading and writing the picture files that people convert to and from JPEG XT."""

from .arguments import SOURCE
from .converting import ConvertOptions, convert
from .picture import Picture
from .reading import read
from .table import FORMATS, Format, identify, output_format
from .writing import write

__all__ = [
    "FORMATS",
    "SOURCE",
    "ConvertOptions",
    "Format",
    "Picture",
    "convert",
    "identify",
    "output_format",
    "read",
    "write",
]
