"""Recordings and findings in words, alike in the terminal, the page and the window."""

from __future__ import annotations

from ..errors import printable
from ..recordings import Recording
from ..recordings.results import Row
from ..recordings.units import format_quantity

# Titles, each with its format.
COLUMNS = {
    "emitter": ">7",
    "start": ">10",
    "length": ">10",
    "scheme": "<8",
    "sure": ">4",
    "symbol rate": ">11",
    "carrier": ">13",
    "bandwidth": ">9",
    "SNR": ">6",
}
# A runner-up less likely than this is not worth the space.
_LEAST_SHOWN_PROBABILITY = 0.05


def summary(recording: Recording) -> str:
    facts = [recording.description, "IQ" if recording.is_complex else "real"]
    if recording.has_sample_rate:
        facts.append(format_quantity(recording.sample_rate, "S/s"))
    if recording.length and recording.has_sample_rate:
        facts.append(f"{recording.length / recording.sample_rate:.4g} s")
    elif recording.length:
        facts.append(f"{recording.length} samples")
    if (centre := recording.captures[0].frequency) is not None:
        facts.append(f"centre {format_quantity(centre, 'Hz')}")
    return ", ".join(facts)


def cells(row: Row) -> dict[str, str]:
    def quantity(key: str, unit: str, digits: int) -> str:
        return "" if row.get(key) is None else format_quantity(row[key], unit, digits)

    def span(samples: int) -> str:
        if row["sample_rate"] == 1:
            return str(samples)
        seconds = samples / row["sample_rate"]
        return f"{seconds:.3f} s" if seconds >= 1 else f"{1e3 * seconds:.2f} ms"

    hertz, baud = ("", "") if row["sample_rate"] == 1 else ("Hz", "Bd")
    return {
        "emitter": str(row["emitter"] or ""),
        "start": span(row["start"]),
        "length": span(row["length"]),
        "scheme": printable(row["scheme"]),
        "sure": f"{row['confidence']:.0%}",
        "symbol rate": quantity("symbol_rate", baud, 5),
        "carrier": quantity("frequency", "Hz", 7) or quantity("carrier", hertz, 4),
        "bandwidth": quantity("bandwidth", hertz, 3),
        "SNR": "" if row.get("snr_db") is None else f"{row['snr_db']:.0f} dB",
    }


def remark(row: Row) -> str:
    """The runners-up, what a family measured, or the counts of a constellation without a name."""
    if spacing := row.get("subcarrier_spacing"):
        apart = format_quantity(spacing, "" if row["sample_rate"] == 1 else "Hz", 5)
        return f"{row['subcarriers']} x {row['subcarrier_scheme']}, {apart} apart"
    if "carries_data" in row:
        kind = f"SF{row['spreading_factor']}" if row["carries_data"] else "repeated sweep"
        return f"{kind}, {row['direction']}"
    counts = row.get("counts") or {}
    if row["scheme"] == "unknown" and counts.get("amplitudes") and counts.get("phases"):
        return f"{counts['amplitudes']} amplitudes x {counts['phases']} phases"
    if row["scheme"] == "unknown" and row.get("envelope"):
        clock, unit = row.get("clock_rate"), "" if row["sample_rate"] == 1 else "Hz"
        ticks = f", clock {format_quantity(clock, unit, 5).strip()}" if clock else ""
        return f"{row['envelope']} envelope{ticks}"
    others = [a for a in row["alternatives"] if a["confidence"] >= _LEAST_SHOWN_PROBABILITY]
    return printable(", ".join(f"or {a['scheme']} {a['confidence']:.0%}" for a in others))
