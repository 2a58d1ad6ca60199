"""A signal's figures and bits as plain text."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Bits
from ..reception import Report
from ..recordings.units import format_quantity

NOTATIONS = ("Binary", "Hex", "Text")
LEAST_SHOWN_PROBABILITY = 1e-3


def percent(probability: float) -> str:
    return "< 0.1%" if probability < LEAST_SHOWN_PROBABILITY else f"{probability:.1%}"


def figures(report: Report, sample_rate: float) -> dict[str, str]:
    """Those that the signal has, by title."""
    hertz, baud = ("", "") if sample_rate == 1 else ("Hz", "Bd")
    values = vars(report) | report.details
    styles: dict[str, tuple[str, Callable[[Any], str]]] = {
        "symbol_rate": ("Symbol rate", lambda value: format_quantity(value, baud, 5)),
        "carrier": ("Carrier", lambda value: format_quantity(value, hertz, 5)),
        "bandwidth": ("Bandwidth", lambda value: format_quantity(value, hertz, 3)),
        "snr_db": ("Es/N0" if report.symbol_rate else "SNR", "{:.1f} dB".format),
        "power_db": ("Power", lambda value: f"{round(value, 1) + 0:.1f} dBFS"),
        "evm": ("EVM", "{:.1%}".format),
        "pulse": ("Pulse", str),
        "rolloff": ("Roll-off", "{:.2f}".format),
        "spacing": ("Tone spacing", lambda value: format_quantity(value, hertz, 4)),
        "deviation": ("Deviation", lambda value: format_quantity(value, hertz, 3)),
        "bt": ("BT", "{:.2f}".format),
        "subcarriers": ("Subcarriers", str),
        "subcarrier_spacing": ("Spacing", lambda value: format_quantity(value, hertz, 5)),
        "cyclic_prefix": ("Cyclic prefix", "{:.1%}".format),
        "subcarrier_scheme": ("Subcarrier scheme", str),
        "spreading_factor": ("Spreading factor", str),
        "direction": ("Direction", str),
        "carries_data": ("Data", lambda value: "yes" if value else "none"),
    }
    return {
        title: style(values[key]).strip()
        for key, (title, style) in styles.items()
        if values.get(key) is not None
    }


def written(bits: Bits, notation: str) -> str:
    """As text, whatever is not a printable character of UTF-8 becomes a dot."""
    if notation == "Binary":
        digits = (bits + ord("0")).tobytes().decode()
        return " ".join(digits[start : start + 8] for start in range(0, len(digits), 8))
    data = np.packbits(bits).tobytes()
    if notation == "Hex":
        return data.hex(" ")
    text = data.decode(errors="surrogateescape")
    return "".join(c if c.isprintable() or c == "\n" else "·" for c in text)


def extent(shown: int, count: int) -> str:
    return f"{count:,} bits" if shown >= count else f"the first {shown:,} of {count:,} bits"
