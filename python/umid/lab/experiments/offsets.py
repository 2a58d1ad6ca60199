"""What a fixed phase error and a small frequency error cost when nothing corrects them."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Samples
from ...errors import require_within
from .. import panels, theory
from ..counting import Bench, Tally
from ..link import DECIBELS, MARGIN_SYMBOLS, Link
from ..modem import BURST_SYMBOLS, Modem, linear_scheme, ratio
from ..results import Panel, Results, Row, Settings, Trace, setting

COUNTS_ERRORS = True
SHOWN_ESN0_DB = 20.0
MOST_BITS = 1e8
PHASES_A_SWEEP, SHOWN_A_BURST = 72, 16


@dataclass(frozen=True)
class Parameters(Settings):
    scheme: str = setting("psk4", "SCHEME", "any ASK, PSK or QAM")
    ebn0: tuple[float, ...] = setting((0.0, 2.0, 4.0, 6.0, 8.0, 10.0), "DB", "in dB", DECIBELS)
    phases: tuple[float, ...] = setting(
        (0.0, 5.0, 10.0, 20.0, 45.0), "DEGREES", "in degrees", (-360, 360)
    )
    frequencies: tuple[float, ...] = setting((0.01, 0.1, 1.0, 10.0), "HZ", "in Hz")
    bit_rate: float = setting(1e6, "BPS", "in bits a second", (1, 1e12))
    seconds: float = setting(
        1.0, "SECONDS", "for which the carrier drifts, from being in phase", (0, 1e8)
    )


def run(chosen: Parameters, bench: Bench) -> Results:
    modem = Modem(linear_scheme(chosen.scheme))
    symbol_rate = chosen.bit_rate / modem.width
    require_within("seconds times the bit rate", chosen.seconds * chosen.bit_rate, 1, MOST_BITS)
    for hertz in chosen.frequencies:
        require_within("a frequency error, in Hz,", hertz, -symbol_rate / 100, symbol_rate / 100)
    by_phase = [
        {"phase_deg": degrees} | Link(modem, degrees).measure(level, bench)
        for degrees in chosen.phases
        for level in chosen.ebn0
    ]
    bursts = max(round(chosen.seconds * symbol_rate / BURST_SYMBOLS), 1)
    times = (np.arange(bursts * SHOWN_A_BURST) + 0.5) * BURST_SYMBOLS / SHOWN_A_BURST / symbol_rate
    by_frequency, histories = [], []
    for shade, hertz in enumerate(chosen.frequencies):
        for level in sorted(chosen.ebn0):
            row, history = _drift(modem, hertz / symbol_rate, bursts, level, bench)
            by_frequency.append({"frequency_hz": hertz} | row)
        histories.append(Trace(times, history, f"{hertz:g} Hz", shade=shade))

    name, span = modem.scheme.name, f"{bursts * BURST_SYMBOLS / symbol_rate:.3g} s"
    curves = [
        panels.error_curves(f"{name}, phase error", by_phase, "{phase_deg:g}°"),
        panels.error_curves(
            f"{name}, frequency error, over {span}", by_frequency, "{frequency_hz:g} Hz"
        ),
        Panel(
            f"{name} drifting, Eb/N0 {max(chosen.ebn0):g} dB",
            "time (s)",
            "bit error rate",
            histories,
        ),
    ]
    rng, esn0 = bench.random("constellations"), ratio(SHOWN_ESN0_DB)

    def cloud(offset: str, symbols: Samples) -> Panel:
        title = f"{name}, Es/N0 {SHOWN_ESN0_DB:g} dB\n{offset}"
        return panels.constellation(title, modem.scheme, symbols)

    turned = [
        cloud(f"{degrees:g}° off", Link(modem, degrees).burst(esn0, rng)[1])
        for degrees in chosen.phases
    ]
    # So slow a drift passes the matched filter unchanged, and symbols from all of it are drawn.
    steady = Link(modem).burst(esn0, rng)[1][: panels.CLOUD_SYMBOLS]
    drawn = np.sort(rng.uniform(0, bursts * BURST_SYMBOLS / symbol_rate, len(steady)))
    drifting = [
        cloud(f"{hertz:g} Hz off for {span}", steady * np.exp(2j * np.pi * hertz * drawn))
        for hertz in chosen.frequencies
    ]
    figures = {
        "rates": [curves],
        "constellations": panels.in_rows(turned, 5),
        "drifting": panels.in_rows(drifting, 5),
    }
    return Results({"phase": by_phase, "frequency": by_frequency}, figures)


def _drift(
    modem: Modem, frequency: float, bursts: int, ebn0_db: float, bench: Bench
) -> tuple[Row, list[float]]:
    """The rate over all bursts, each starting at the phase where the last ended; and in time."""
    label = f"{frequency:.2g} symbol rates off at {ebn0_db:g} dB"
    rng, esn0, tally, history = bench.random(label), modem.esn0(ebn0_db), Tally(), []
    for burst in range(bursts):
        degrees = 360 * frequency * (burst * BURST_SYMBOLS - MARGIN_SYMBOLS) % 360
        tally.add(wrong := Link(modem, degrees, frequency).trial(esn0, rng))
        history += wrong.reshape(SHOWN_A_BURST, -1).mean(axis=1).tolist()
        bench.progress(label, burst + 1, bursts)

    def mean_over(turns: float) -> float:
        phases = 2 * np.pi * turns * (np.arange(PHASES_A_SWEEP) + 0.5) / PHASES_A_SWEEP
        rates = [theory.bit_error_rate(modem.scheme, esn0, "gray", phase) for phase in phases]
        return float(np.mean(rates))

    turns = frequency * bursts * BURST_SYMBOLS
    expected = mean_over(np.fmod(turns, 1))
    if whole_turns := int(turns):
        expected += (mean_over(1) - expected) * whole_turns / turns
    return {"scheme": modem.scheme.name, "ebn0_db": ebn0_db} | tally.beside(expected), history
