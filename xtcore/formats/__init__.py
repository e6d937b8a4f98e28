"""Reading and writing the image files that people convert to and from JPEG XT."""

from ..colour.spaces import SOURCE
from .converting import convert
from .options import ConvertOptions, ReadOptions, WriteOptions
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
    "ReadOptions",
    "WriteOptions",
    "convert",
    "identify",
    "output_format",
    "read",
    "write",
]
