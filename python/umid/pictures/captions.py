"""A signal's figures and bits as plain text."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Bits, Integers
from ..reception import Report
from ..recordings.units import format_quantity
from ..schemes import UNKNOWN
from .chart import time_axis

NOTATIONS = ("Binary", "Hex", "Text")
LEAST_SHOWN_PROBABILITY = 1e-3
SAMPLES_A_SYMBOL = "Samples a symbol"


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
        "tones": ("Tones", str),
        "index": ("Index", "{:.2f} rad".format),
        "bt": ("BT", "{:.2f}".format),
        "subcarriers": ("Subcarriers", str),
        "subcarrier_spacing": ("Spacing", lambda value: format_quantity(value, hertz, 5)),
        "cyclic_prefix": ("Cyclic prefix", "{:.1%}".format),
        "subcarrier_scheme": ("Subcarrier scheme", str),
        "spreading_factor": ("Spreading factor", str),
        "direction": ("Direction", str),
        "carries_data": ("Data", lambda value: "yes" if value else "none"),
        "envelope": ("Envelope", str),
        "clock_rate": ("Clock", lambda value: format_quantity(value, hertz, 5)),
        "discriminator": ("Read as", lambda _: "a receiver's audio"),
        "clipped": ("Clipped", lambda share: f"{100 * share:.3g}% of its samples"),
    }
    if sample_rate == 1:
        styles["symbol_rate"] = (SAMPLES_A_SYMBOL, lambda value: f"{1 / value:.5g}")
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


def first_bits(bits: Bits, notation: str) -> Integers:
    """The bit at which each character of `written` starts, and last the number of bits.

    A space starts where the next character does. Characters count as in UTF-16, which Qt uses.
    """
    if notation == "Text":
        text = np.packbits(bits).tobytes().decode(errors="surrogateescape")
        sizes = np.array([len(c.encode(errors="surrogateescape")) for c in text], int)
        units = [1 + (ord(c) > 0xFFFF and c.isprintable()) for c in text]
        starts = np.repeat(8 * (np.cumsum(sizes) - sizes), units)
    else:
        digits = 8 if notation == "Binary" else 2
        byte, place = np.divmod(np.arange(len(written(bits, notation))), digits + 1)
        starts = 8 * byte + 8 // digits * place
    return np.r_[starts, len(bits)].clip(0, len(bits))


def duration(samples: float, sample_rate: float) -> str:
    scale, unit = time_axis(samples, sample_rate)
    return f"{samples:,.0f} samples" if sample_rate == 1 else f"{samples / scale:.5g} {unit}"


def moment(sample: int, sample_rate: float) -> str:
    if sample_rate == 1:
        return str(sample)
    seconds = sample / sample_rate
    return f"{seconds:.3f} s" if seconds >= 1 else f"{1e3 * seconds:.2f} ms"


def outline(report: Report, sample_rate: float) -> str:
    """A signal in a few words."""
    known = figures(report, sample_rate)
    rate = known.get("Symbol rate") or (
        SAMPLES_A_SYMBOL in known and f"{known[SAMPLES_A_SYMBOL]} samples a symbol"
    )
    place = f" on {known['Carrier']}" if report.carrier else ""
    return report.scheme + (f", {rate}" if rate else "") + place


def why_no_bits(report: Report, sync_word: str | None) -> str:
    if report.details.get("carries_data") is False:
        return "No bits: the sweep repeats and carries no data."
    if report.symbol_rate is None:
        return "No bits: no symbol clock was found."
    if UNKNOWN in (report.scheme, report.details.get("subcarrier_scheme")):
        return "No bits: the symbols fit no known scheme."
    if sync_word:
        return (
            f"No bits: the sync word {sync_word} was not found in any rotation or polarity. "
            "Without a sync word, all bits are shown."
        )
    return "No bits: no whole symbol could be read."


def extent(shown: int, count: int) -> str:
    return f"{count:,} bits" if shown >= count else f"the first {shown:,} of {count:,} bits"
