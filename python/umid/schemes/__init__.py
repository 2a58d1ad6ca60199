"""The catalogue: points, tones and labels, one row per scheme."""

from .catalogue import (
    CARRIER,
    CATALOGUE,
    NOISE,
    UNKNOWN,
    add_constellation,
    constellation,
    find_scheme,
    schemes_of,
)
from .scheme import LABELINGS, Labels, Scheme, Waveform

__all__ = [
    "CARRIER",
    "CATALOGUE",
    "LABELINGS",
    "NOISE",
    "UNKNOWN",
    "Labels",
    "Scheme",
    "Waveform",
    "add_constellation",
    "constellation",
    "find_scheme",
    "schemes_of",
]
