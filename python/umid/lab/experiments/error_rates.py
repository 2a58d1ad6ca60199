"""Error rates against theory, constellations in noise, Gray against natural labels."""

from dataclasses import dataclass

import numpy as np

from ...dsp.spectra import moving_median
from .. import panels
from ..counting import Bench
from ..link import DECIBELS, Link
from ..modem import BURST_SYMBOLS, Modem, ratio
from ..results import Figure, Results, Row, Settings, setting

COUNTS_ERRORS = True
SPECTRUM_BINS = 2048
# A spectral line stands this far over the spectrum around it, and spreads over three bins.
LINE_RATIO, LINE_BINS = 10.0, 3


@dataclass(frozen=True)
class Parameters(Settings):
    schemes: tuple[str, ...] = setting(("psk2", "psk4", "psk8", "qam16", "fsk2"), "any digital")
    ebn0: tuple[float, ...] = setting((0.0, 2.0, 4.0, 6.0, 8.0, 10.0), "in dB", DECIBELS)
    shown: tuple[float, ...] = setting(
        (3.0, 6.0, 10.0, 15.0, 20.0), "Es/N0 of the constellations, in dB", DECIBELS
    )
    rolloff: float = setting(0.35, "of the root raised cosine")
    spacing: float = setting(1.0, "of FSK tones, in symbol rates")


def run(chosen: Parameters, bench: Bench) -> Results:
    modems = [Modem(name, "gray", chosen.rolloff, chosen.spacing) for name in chosen.schemes]
    rates = [Link(modem).measure(level, bench) for modem in modems for level in chosen.ebn0]
    tables = {"rates": rates}
    figures = {
        "rates": [[panels.error_curves("White noise", rates, "{scheme}", x) for x in panels.AXES]]
    }
    if linear := [modem for modem in modems if not modem.is_keyed]:
        figures["constellations"] = _constellations(linear, chosen.shown, bench)
    if labelled := [modem.scheme.name for modem in linear if modem.width > 1]:
        gray = [row for row in rates if row["scheme"] in labelled]
        tables["natural-labels"], figures["labels"] = _labels(gray, chosen.rolloff, bench)
    lines, figures["fsk2-spectrum"] = _tone_spectrum(chosen.spacing, bench)
    return Results(tables | ({"fsk2-lines": lines} if lines else {}), figures)


def _constellations(modems: list[Modem], levels: tuple[float, ...], bench: Bench) -> Figure:
    rng = bench.random("constellations")
    return [
        [
            panels.constellation(
                f"{modem.scheme.name}, Es/N0 {level:g} dB", Link(modem).burst(ratio(level), rng)[1]
            )
            for level in levels
        ]
        for modem in modems
    ]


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
    title, edge = f"fsk2 with a tone spacing of {spacing:g}", spacing / 2 + 2.5
    spectrum = panels.spectrum(title, "frequency (bit rates)", frequencies, powers, (-edge, edge))
    return lines, [[spectrum]]
