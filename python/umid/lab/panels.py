"""The kinds of picture that several experiments show."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Floats, Samples
from ..dsp.spectra import TINY, spectrogram
from ..schemes import CATALOGUE, Scheme
from .results import Figure, Panel, Row, Trace

AXES = {"ebn0_db": "Eb/N0 (dB)", "esn0_db": "Es/N0 (dB)"}
CLOUD_SYMBOLS, EYE_SWEEPS = 2000, 200
SPECTRUM_DEPTH_DB = 70
# How far below the lowest measured rate the theory is followed.
THEORY_DEPTH = 10


def grouped(rows: list[Row], name: str) -> dict[str, list[Row]]:
    """The rows by `name`, a format such as "{scheme}, {labels}"."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(name.format(**row), []).append(row)
    return groups


def column(rows: list[Row], key: str) -> list[Any]:
    return [row[key] for row in rows]


def in_rows(panels: list[Panel], width: int) -> Figure:
    return [panels[start : start + width] for start in range(0, len(panels), width)]


def error_curves(
    title: str, rows: list[Row], name: str, x: str = "ebn0_db", x_label: str | None = None
) -> Panel:
    """Measured rates with their intervals, and theory as lines. No errors, no marker."""
    traces = []
    for shade, (label, group) in enumerate(grouped(rows, name).items()):
        group = sorted(group, key=lambda row: row[x])
        seen = [row for row in group if row["errors"]]
        interval = (column(seen, "ber_low"), column(seen, "ber_high"))
        if group[0]["theory"] is not None:
            traces.append(Trace(column(group, x), column(group, "theory"), "", "theory", shade))
        traces.append(
            Trace(column(seen, x), column(seen, "ber"), label, "measured", shade, interval)
        )
    measured = [row["ber"] or 1 / row["bits"] for row in rows]
    shown = measured + [row["theory"] for row in rows if row["theory"]]
    y_range = (max(min(measured) / THEORY_DEPTH, min(shown) / 2), 2 * max(shown))
    return Panel(title, x_label or AXES[x], "bit error rate", traces, "log", y_range)


def as_drawn(scheme: Scheme, symbols: Samples) -> Samples:
    """The catalogue has psk4 on the axes. It is drawn on the diagonals, two levels to a rail."""
    return symbols * np.exp(0.25j * np.pi) if scheme is CATALOGUE["psk4"] else symbols


def constellation(title: str, scheme: Scheme, symbols: Samples) -> Panel:
    shown = as_drawn(scheme, symbols[:CLOUD_SYMBOLS])
    return Panel(title, "I", "Q", [Trace(shown.real, shown.imag, style="cloud")], "square")


def eye(title: str, scheme: Scheme, sampled: Callable[[float], Samples]) -> Panel:
    """`sampled(late)` gives the symbols taken `late` symbols after their middles."""
    times = np.linspace(-1, 1, 41)
    sweeps = np.array([as_drawn(scheme, sampled(late)[:EYE_SWEEPS]).real for late in times])
    return Panel(title, "time (symbols)", "I", [Trace(times, sweeps, style="eye")])


def density(samples: Samples, sample_rate: float, size: int) -> tuple[Floats, Floats]:
    """Frequencies in rising order, and the two-sided power in each unit of frequency there."""
    powers = spectrogram(samples, size).mean(axis=0) / sample_rate
    return np.fft.fftshift(np.fft.fftfreq(size, 1 / sample_rate)), np.fft.fftshift(powers)


def level_db(powers: Floats) -> Floats:
    return 10 * np.log10(powers + TINY)


def spectrum(
    title: str, x_label: str, frequencies: Floats, powers: Floats, band: tuple[float, float]
) -> Panel:
    shown = (frequencies >= band[0]) & (frequencies <= band[1])
    trace = Trace(frequencies[shown], level_db(powers[shown] / powers.max()))
    return Panel(title, x_label, "power (dB)", [trace], y_range=(-SPECTRUM_DEPTH_DB, 5))


def waveforms(title: str, x_label: str, time: Floats, signals: dict[str, Floats]) -> Panel:
    """The first signal is drawn solid, and the others dashed over it."""
    traces = [
        Trace(time, signal, label, "theory" if shade else "line", shade)
        for shade, (label, signal) in enumerate(signals.items())
    ]
    return Panel(title, x_label, "amplitude", traces)
