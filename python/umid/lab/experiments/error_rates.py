"""Error rates against theory, constellations and eyes in noise, Gray against natural labels."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...arrays import Floats
from ...dsp.spectra import moving_median
from .. import panels
from ..counting import Bench
from ..link import DECIBELS, MARGIN_SYMBOLS, Link
from ..modem import BURST_SYMBOLS, Modem, ratio, with_noise
from ..results import Figure, Panel, Results, Row, Settings, Trace, setting

COUNTS_ERRORS = True
SPECTRUM_BINS = 2048
# A spectral line stands this far over the spectrum around it, and spreads over three bins.
LINE_RATIO, LINE_BINS = 10.0, 3


@dataclass(frozen=True)
class Parameters(Settings):
    schemes: tuple[str, ...] = setting(
        ("psk2", "psk4", "psk8", "qam16", "qam64", "fsk2"), "SCHEME", "any digital"
    )
    ebn0: tuple[float, ...] = setting((0.0, 2.0, 4.0, 6.0, 8.0, 10.0), "DB", "in dB", DECIBELS)
    shown: tuple[float, ...] = setting(
        (3.0, 6.0, 10.0, 15.0, 20.0), "DB", "Es/N0 of the constellations, in dB", DECIBELS
    )
    eye: float = setting(25.0, "DB", "Es/N0 of the eyes, in dB", DECIBELS)
    rolloff: float = setting(0.35, "PART", "of the root raised cosine")
    spacing: float = setting(1.0, "RATES", "of FSK tones, in symbol rates")


def run(chosen: Parameters, bench: Bench) -> Results:
    modems = [Modem(name, "gray", chosen.rolloff, chosen.spacing) for name in chosen.schemes]
    rates = [Link(modem).measure(level, bench) for modem in modems for level in chosen.ebn0]
    tables = {"rates": rates}
    figures = {
        "rates": [[panels.error_curves("White noise", rates, "{scheme}", x) for x in panels.AXES]]
    }
    linear, rng = [modem for modem in modems if not modem.is_keyed], bench.random("pictures")
    if flat := [modem for modem in modems if not modem.is_keyed or modem.scheme.name == "fsk2"]:
        figures["constellations"] = [
            [_constellation(modem, level, rng) for level in chosen.shown] for modem in flat
        ]
    if linear:
        figures["eyes"] = panels.in_rows([_eye(modem, chosen.eye, rng) for modem in linear], 3)
    if labelled := [modem.scheme.name for modem in linear if modem.width > 1]:
        gray = [row for row in rates if row["scheme"] in labelled]
        tables["natural-labels"], figures["labels"] = _labels(gray, chosen.rolloff, bench)
    lines, figures["fsk2-spectrum"] = _tone_spectrum(chosen.spacing, bench)
    return Results(tables | ({"fsk2-lines": lines} if lines else {}), figures)


def _constellation(modem: Modem, esn0_db: float, rng: Generator) -> Panel:
    title, esn0 = f"{modem.scheme.name}, Es/N0 {esn0_db:g} dB", ratio(esn0_db)
    if not modem.is_keyed:
        return panels.constellation(title, modem.scheme, Link(modem).burst(esn0, rng)[1])
    lower, upper = _correlations(modem, esn0, rng)
    return Panel(title, "lower tone", "upper tone", [Trace(lower, upper, style="cloud")], "square")


def _correlations(modem: Modem, esn0: float, rng: Generator) -> Floats:
    """Signal space: each symbol's coherent correlation with each tone, a row a tone."""
    period = modem.samples_per_symbol
    sent = modem.modulate(modem.random_bits(panels.CLOUD_SYMBOLS, rng)).reshape(-1, period)
    received = with_noise(sent.ravel(), period / esn0, rng).reshape(sent.shape)
    cycles = np.outer(modem.scheme.points.real * modem.spacing, np.arange(period) / period)
    # The phase is continuous, so each symbol starts where the last one ended.
    return (np.exp(-2j * np.pi * cycles) @ (received / sent[:, :1]).T).real / period


def _eye(modem: Modem, esn0_db: float, rng: Generator) -> Panel:
    count = panels.EYE_SWEEPS + 2 * MARGIN_SYMBOLS
    sent = modem.modulate(modem.random_bits(count, rng))
    received = with_noise(sent, modem.samples_per_symbol / ratio(esn0_db), rng)
    return panels.eye(
        f"{modem.scheme.name}, Es/N0 {esn0_db:g} dB",
        modem.scheme,
        lambda late: modem.sample(received, count, late)[MARGIN_SYMBOLS:],
    )


def _labels(gray: list[Row], rolloff: float, bench: Bench) -> tuple[list[Row], Figure]:
    natural = []
    for row in gray:
        other = Link(Modem(row["scheme"], "natural", rolloff)).measure(row["ebn0_db"], bench)
        factors = {
            name: other[key] / row[key] if row[key] else None
            for name, key in (("factor", "ber"), ("theory_factor", "theory"))
        }
        natural.append(other | factors)
    both = [row | {"labels": "Gray"} for row in gray]
    both += [row | {"labels": "natural"} for row in natural]
    by_scheme = panels.grouped(both, "{scheme}")
    curves = [panels.error_curves(name, rows, "{labels}") for name, rows in by_scheme.items()]
    return natural, panels.in_rows(curves, 3)


def _tone_spectrum(spacing: float, bench: Bench) -> tuple[list[Row], Figure]:
    modem = Modem("fsk2", spacing=spacing)
    samples = modem.modulate(modem.random_bits(BURST_SYMBOLS, bench.random("spectrum")))
    frequencies, powers = panels.density(samples, modem.samples_per_symbol, SPECTRUM_BINS)
    floor = moving_median(powers, 4 * LINE_BINS)
    excess = np.convolve(powers - floor, np.ones(LINE_BINS), "same") / powers.sum()
    is_peak = (powers > np.roll(powers, 1)) & (powers > np.roll(powers, -1))
    is_line = is_peak & (powers > LINE_RATIO * floor) & (floor > floor.max() / LINE_RATIO**3)
    lines = [
        {"bit_rates": float(frequency), "share_of_power": float(share)}
        for frequency, share in zip(frequencies[is_line], excess[is_line], strict=True)
    ]
    title, edge = f"fsk2, tone spacing {spacing:g}, no noise", spacing / 2 + 2.5
    spectrum = panels.spectrum(title, "frequency (bit rates)", frequencies, powers, (-edge, edge))
    return lines, [[spectrum]]
