"""A DAC and an ADC with Butterworth filters: the sampling instant and each cut-off."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator

from ...arrays import Bits
from ...dsp.spectra import decibels, power
from .. import panels, theory
from ..converted import REACH, ConvertedLink
from ..counting import Bench
from ..link import DECIBELS, MARGIN_SYMBOLS
from ..modem import BURST_SYMBOLS, SAMPLES_PER_SYMBOL, Modem, linear_scheme, mistakes
from ..results import Figure, Panel, Results, Row, Settings, Trace, setting

COUNTS_ERRORS = True
PICTURED_SYMBOLS, SHOWN_SYMBOLS, SPECTRUM_SYMBOLS = 2048, 8, 32
SWEEPS = {
    "instant": ("Sampling instant", "lateness (symbols)"),
    "dac_cutoff": ("The DAC's filter", "cut-off (symbol rates)"),
    "adc_cutoff": ("The ADC's filter", "cut-off (symbol rates)"),
}


@dataclass(frozen=True)
class Parameters(Settings):
    scheme: str = setting("psk4", "SCHEME", "any ASK, PSK or QAM")
    ebn0: float = setting(6.0, "DB", "in dB, of the signal after the DAC", DECIBELS)
    rolloff: float = setting(0.35, "PART", "of the root raised cosine")
    hold: int = setting(20, "N", "analog samples for each of the 4 a symbol", (1, 64))
    order: int = setting(4, "N", "of both filters")
    cutoff: float = setting(1.0, "RATES", "of a filter while another thing varies, in symbol rates")
    cutoffs: tuple[float, ...] = setting(
        (0.3, 0.4, 0.5, 0.6, 0.8, 1.0, 2.0, 4.0), "RATES", "to try"
    )
    instants: tuple[float, ...] = setting(
        (-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3),
        "SYMBOLS",
        "to try, in symbols after the filters' delay",
        (-1, 1),
    )


def run(chosen: Parameters, bench: Bench) -> Results:
    modem = Modem(linear_scheme(chosen.scheme), rolloff=chosen.rolloff)
    usual = ConvertedLink(modem, chosen.cutoff, chosen.cutoff, chosen.hold, chosen.order)
    links = {
        "instant": [replace(usual, instant=value) for value in chosen.instants],
        "dac_cutoff": [replace(usual, dac_cutoff=value) for value in chosen.cutoffs],
        "adc_cutoff": [replace(usual, adc_cutoff=value) for value in chosen.cutoffs],
    }
    tables, curves = {}, []
    for key, (title, x_label) in SWEEPS.items():
        rows = [_measure(link, key, chosen.ebn0, bench) for link in links[key]]
        tables[key.replace("_", "-")] = rows
        name = f"{modem.scheme.name} at Eb/N0 {chosen.ebn0:g} dB"
        curves.append(panels.error_curves(title, rows, name, key, x_label))
    return Results(tables, {"rates": [curves], "signals": _signals(usual, bench)})


def _measure(link: ConvertedLink, varied: str, ebn0_db: float, bench: Bench) -> Row:
    modem, esn0, response = link.modem, link.modem.esn0(ebn0_db), link.response()

    def trial(rng: Generator) -> Bits:
        count, margin = BURST_SYMBOLS + 2 * MARGIN_SYMBOLS, MARGIN_SYMBOLS * modem.width
        bits = modem.random_bits(count, rng)
        symbols = modem.sample(link.send(bits, esn0, rng), count) / abs(response[REACH])
        return mistakes(bits[margin:-margin], modem.decide(symbols)[margin:-margin])

    value = getattr(link, varied)
    tally = bench.count(f"{varied} {value:g}", trial)
    interference = power(np.delete(response, REACH)).sum() / power(response)[REACH]
    row = {varied: value, "interference_db": decibels(interference)}
    return row | tally.beside(theory.bit_error_rate(modem.scheme, esn0))


def _signals(link: ConvertedLink, bench: Bench) -> Figure:
    modem = link.modem
    samples = modem.modulate(modem.random_bits(PICTURED_SYMBOLS, bench.random("signals")))
    held = np.roll(np.repeat(samples, link.hold), -(link.hold // 2))
    analog = link.analog(samples)
    digital = link.digital(analog)

    fine = REACH * link.fine + np.arange(SHOWN_SYMBOLS * link.fine)
    time = fine / link.fine - REACH
    coarse = fine[:: link.hold] // link.hold
    rail, case = partial(panels.as_drawn, modem.scheme), f"{modem.scheme.name}, no noise"
    traces = [
        Trace(time, rail(held[fine]).real, "held"),
        Trace(time, rail(analog[fine]).real, "filtered", shade=1),
        Trace(time[:: link.hold], rail(digital[coarse]).real, "sampled", "measured", 2),
    ]
    spectra = []
    for shade, (name, signal) in enumerate({"held": held, "filtered": analog}.items()):
        frequencies, powers = panels.density(signal, link.fine, SPECTRUM_SYMBOLS * link.fine)
        shown = abs(frequencies) <= 2.5 * SAMPLES_PER_SYMBOL
        spectra.append(Trace(frequencies[shown], panels.level_db(powers[shown]), name, shade=shade))

    return [
        [
            Panel(f"{case}, less the filters' delay", "time (symbols)", "I", traces),
            Panel(case, "frequency (symbol rates)", "power (dB)", spectra, y_range=(-90, 5)),
            panels.eye(
                f"{case}, after the matched filter",
                modem.scheme,
                lambda late: modem.sample(digital, PICTURED_SYMBOLS, late)[REACH:],
            ),
        ]
    ]
