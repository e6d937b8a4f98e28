"""Tone mapping: 8-bit images of HDR and deep images, and two ways to improve them.

SciPy is imported only inside the functions that need it, so that writing a file does not load it.
"""

from .hue import compensate_hue
from .operators import OPERATORS, Operator, apply
from .structure import optimize_structure

__all__ = ["OPERATORS", "Operator", "apply", "compensate_hue", "optimize_structure"]
