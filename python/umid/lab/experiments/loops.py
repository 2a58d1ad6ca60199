"""Costas and decision-directed carrier loops: S-curves, transients, error rate after lock."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.carrier_loops import PHASE_DETECTORS, CarrierLoop
from ...dsp.resampling import mix
from .. import panels
from ..counting import Bench
from ..link import DECIBELS, SETTLING, Link
from ..modem import BURST_SYMBOLS, Modem, linear_scheme, ratio
from ..results import Panel, Results, Row, Settings, Trace, setting

COUNTS_ERRORS = True
PPM = 1e-6
DEGREES = np.arange(-180.0, 181.0, 3.0)
# Frequency errors for the S-curve, in units of the most that a Costas loop can hold.
HOLD_RANGES = np.linspace(-4, 4, 41)
# Symbols, over the loop's bandwidth, in which a slipping loop's output averages out.
AVERAGING = 64
CASE = "{detector}, {esn0_db:g} dB"


@dataclass(frozen=True)
class Parameters(Settings):
    scheme: str = setting("psk4", "SCHEME", "any ASK, PSK or QAM")
    bandwidth: float = setting(0.001, "RATES", "of the loops, in symbol rates", (1e-4, 0.05))
    esn0: tuple[float, ...] = setting(
        (6.0, 30.0), "DB", "of S-curves and transients, in dB", DECIBELS
    )
    phase: float = setting(30.0, "DEGREES", "the error to start from, in degrees", (-180, 180))
    ppm: tuple[float, ...] = setting(
        (1.0, 30.0), "PPM", "frequency errors to start from", (-1e5, 1e5)
    )
    runs: int = setting(32, "N", "averaged for a transient", (2, 256))
    ebn0: tuple[float, ...] = setting(
        (0.0, 2.0, 4.0, 6.0, 8.0), "DB", "after lock, in dB", DECIBELS
    )


@dataclass(frozen=True)
class _Case:
    """One detector, and the matched filter's output at one signal-to-noise ratio."""

    modem: Modem
    detector: str
    esn0_db: float
    symbols: Samples

    @property
    def row(self) -> Row:
        return {"detector": self.detector, "esn0_db": self.esn0_db}

    def loop(self, bandwidth: float, order: int = 2) -> CarrierLoop:
        return CarrierLoop(self.modem.scheme.points, self.detector, bandwidth, order)


def run(chosen: Parameters, bench: Bench) -> Results:
    modem = Modem(linear_scheme(chosen.scheme))
    length = round(2 * SETTLING / chosen.bandwidth)
    bursts = math.ceil(max(chosen.runs * length, AVERAGING / chosen.bandwidth) / BURST_SYMBOLS)
    starts = {f"{chosen.phase:g} degrees": (chosen.phase, 0.0)}
    starts |= {f"{ppm:g} ppm": (0.0, ppm * PPM) for ppm in chosen.ppm}
    detectors: list[Row] = []
    in_phase, in_frequency, settled, transients = [], [], [], []
    for level in chosen.esn0:
        rng = bench.random(f"symbols at {level:g} dB")
        symbols = np.concatenate([Link(modem).burst(ratio(level), rng)[1] for _ in range(bursts)])
        cases = [_Case(modem, detector, level, symbols) for detector in PHASE_DETECTORS]
        for case in cases:
            bench.progress("S-curves", len(detectors), len(cases) * len(chosen.esn0))
            in_phase += (curve := _phase_curve(case))
            in_frequency += _frequency_curve(case, chosen.bandwidth)
            detectors.append(case.row | _shape(np.array(panels.column(curve, "output"))))
        drawn = [_transient(cases, *start, chosen, length) for start in starts.items()]
        transients.append([panel for panel, _ in drawn])
        settled += [row for _, rows in drawn for row in rows]

    offset = max(chosen.ppm, key=abs) * PPM
    link = Link(modem, chosen.phase, offset, bandwidth=chosen.bandwidth)
    locked = [
        {"detector": detector} | replace(link, loop=detector).measure(level, bench)
        for detector in PHASE_DETECTORS
        for level in chosen.ebn0
    ]
    name = modem.scheme.name
    s_curves = [
        _curves(f"{name}, loop open, by Es/N0", in_phase, "phase_deg", "phase error (degrees)"),
        _curves(
            f"{name}, first-order loop closed, by Es/N0",
            in_frequency,
            "ppm",
            "frequency error (ppm)",
        ),
    ]
    return Results(
        {
            "phase-s-curves": in_phase,
            "frequency-s-curves": in_frequency,
            "detectors": detectors,
            "transients": settled,
            "rates": locked,
        },
        {
            "s-curves": [s_curves],
            "transients": transients,
            "rates": [[panels.error_curves(f"{name} after lock", locked, "{detector}")]],
        },
    )


def _phase_curve(case: _Case) -> list[Row]:
    loop, symbols = case.loop(0), case.symbols[:BURST_SYMBOLS]
    outputs = [loop.track(mix(symbols, 0, degrees / 360)).errors.mean() for degrees in DEGREES]
    return [
        case.row | {"phase_deg": float(degrees), "output": float(output)}
        for degrees, output in zip(DEGREES, outputs, strict=True)
    ]


def _frequency_curve(case: _Case, bandwidth: float) -> list[Row]:
    """An open loop's output averages to nothing. In a first-order one it holds the frequency."""
    symbols, rows = case.symbols[: round(AVERAGING / bandwidth)], []
    for frequency in HOLD_RANGES * 4 * bandwidth / (2 * np.pi * case.modem.scheme.symmetry):
        errors = case.loop(bandwidth, order=1).track(mix(symbols, frequency)).errors
        output = float(errors[round(SETTLING / bandwidth) :].mean())
        rows.append(case.row | {"ppm": float(frequency / PPM), "output": output})
    return rows


def _shape(outputs: Floats) -> Row:
    """The slope at no error, the zero that the loop locks to, and the next one, which repels."""
    middle, step = len(DEGREES) // 2, DEGREES[1] - DEGREES[0]
    slope = (outputs[middle + 1] - outputs[middle - 1]) / (2 * np.radians(step))
    before = np.flatnonzero((outputs[:-1] > 0) != (outputs[1:] > 0))
    zeros = DEGREES[before] + step * outputs[before] / (outputs[before] - outputs[before + 1])
    lock = min(zeros.tolist(), key=abs, default=0.0)
    edge = min(zeros[zeros > lock].tolist(), default=float(DEGREES[-1]))
    return {"slope": float(slope), "stable_zero_deg": lock, "unstable_zero_deg": edge}


def _transient(
    cases: list[_Case], name: str, start: tuple[float, float], chosen: Parameters, length: int
) -> tuple[Panel, list[Row]]:
    (degrees, frequency), time, level = start, np.arange(length), cases[0].esn0_db
    traces, rows = [], []
    for shade, case in enumerate(cases):
        runs = case.symbols[: chosen.runs * length].reshape(chosen.runs, length)
        followed = [
            case.loop(chosen.bandwidth).track(mix(run, frequency, degrees / 360)).phases
            for run in runs
        ]
        errors = degrees + 360 * frequency * time - np.degrees(followed)
        mean, late = errors.mean(axis=0), errors[:, length // 2 :]
        traces.append(Trace(time, mean, case.detector, shade=shade))
        rows.append(
            {"start": name}
            | case.row
            | {
                "highest_deg": float(mean.max()),
                "lowest_deg": float(mean.min()),
                "final_deg": float(late.mean()),
                "jitter_deg": math.sqrt(late.var(axis=0, ddof=1).mean()),
                "least_jitter_deg": math.degrees(math.sqrt(chosen.bandwidth / ratio(level))),
            }
        )
    # With a damping of 0.707 the response decays as fast as it turns.
    rate = 4 / 3 * chosen.bandwidth
    cosine, sine = np.cos(rate * time), np.sin(rate * time)
    linear = np.exp(-rate * time) * (degrees * (cosine - sine) + 360 * frequency / rate * sine)
    traces.append(Trace(time, linear, "linear theory", "theory", len(cases)))
    title = f"{cases[0].modem.scheme.name} from {name}, Es/N0 {level:g} dB"
    return Panel(title, "time (symbols)", "mean phase error (degrees)", traces), rows


def _curves(title: str, rows: list[Row], x: str, x_label: str) -> Panel:
    traces = [
        Trace(panels.column(group, x), panels.column(group, "output"), name, shade=shade)
        for shade, (name, group) in enumerate(panels.grouped(rows, CASE).items())
    ]
    return Panel(title, x_label, "mean detector output", traces)
