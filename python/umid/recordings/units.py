"""Numbers with SI prefixes, as people write them in options and file names."""

from __future__ import annotations

import math
import re
from decimal import Decimal

from ..errors import UmidError

# Radio has no use for milli, so a lower-case m is mega too.
_POWERS = {"": 0, "k": 3, "m": 6, "g": 9}
_QUANTITY = re.compile(
    r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?)\s*([kmg]?)(?:hz|sps|s/s|bd|baud)?", re.IGNORECASE
)


def parse_quantity(text: str) -> float:
    """The value of `2.4e6`, `2.4M`, `250 kS/s` or `433.92MHz`."""
    match = _QUANTITY.fullmatch(text.strip())
    value = float(Decimal(match[1]).scaleb(_POWERS[match[2].lower()])) if match else math.nan
    if not math.isfinite(value):
        raise UmidError(f"{text!r} is not a number; write it like 48000, 2.4e6 or 2.4M")
    return value


def format_quantity(value: float, unit: str, digits: int = 9) -> str:
    """`433.92 MHz` for 433920000 and `Hz`."""
    for prefix, scale in (("G", 1e9), ("M", 1e6), ("k", 1e3)):
        if abs(value) >= scale:
            return f"{value / scale:.{digits}g} {prefix}{unit}"
    return f"{value:.{digits}g} {unit}"
