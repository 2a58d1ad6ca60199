"""What the receiver says about a signal."""

import math
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Bits, Floats, Samples
from ..dsp.spectra import decibels
from ..hcmi import Counts
from ..modems.outline import outline
from ..modems.segment import Input
from ..schemes import NOISE, UNKNOWN
from .classification.selection import Verdict
from .classification.signal import Signal

MOST_ALTERNATIVES = 3
# Bursts of one transmitter agree this closely in symbol rate, and in carrier over bandwidth.
EMITTER_RATE_TOLERANCE, CARRIER_TOLERANCE = 0.03, 0.3


@dataclass(frozen=True)
class Report:
    """One signal or burst. Positions are in samples and frequencies in Hz.

    Attributes:
        scheme: a name from the catalogue, or "carrier", "noise" or "unknown".
        confidence: the probability that `scheme` is right.
        alternatives: the runners-up, as (name, probability).
        carrier: the offset in the recording.
        power_db: relative to full scale.
        snr_db: Es/N0, or the SNR within `bandwidth` where there are no symbols.
        counts: the levels measured in the histograms.
        details: what only some families have: pulse, rolloff, evm, spacing, deviation, bt,
            index, points; of an unknown, envelope and clock_rate; and discriminator and clipped.
        inner: the signals inside an am, fm or pm signal's message; `carrier` is the subcarrier's.
    """

    start: int
    length: int
    scheme: str
    family: str
    confidence: float
    alternatives: tuple[tuple[str, float], ...] = ()
    symbol_rate: float | None = None
    carrier: float | None = None
    bandwidth: float | None = None
    power_db: float | None = None
    snr_db: float | None = None
    counts: Counts = field(default_factory=Counts)
    details: dict[str, Any] = field(default_factory=dict)
    inner: tuple["Report", ...] = ()

    @classmethod
    def noise(cls, length: int, mean_power: float) -> "Report":
        """The report for an input without a signal."""
        power_db = decibels(mean_power) if mean_power > 0 else None
        return cls(0, length, NOISE, NOISE, 1.0, power_db=power_db)

    @property
    def energy(self) -> float:
        return 0.0 if self.power_db is None else self.length * 10 ** (self.power_db / 10)

    def moved(self, origin: int, step: int) -> "Report":
        """In the samples of an input of which every `step`th from `origin` on was received."""
        inner = tuple(report.moved(origin, step) for report in self.inner)
        return replace(
            self, start=origin + step * self.start, length=step * self.length, inner=inner
        )

    def as_dict(self) -> dict[str, Any]:
        """Plain values that strict JSON can hold, with the details among them."""
        values = vars(self) | {"counts": vars(self.counts)}
        values["alternatives"] = [{"scheme": n, "confidence": p} for n, p in self.alternatives]
        values["inner"] = [report.as_dict() for report in self.inner]
        details = values.pop("details")
        return _plain(values | deepcopy(details))


def describe(signal: Signal, start: int, sample_rate: float, is_counted: bool = True) -> Report:
    verdict, core = signal.verdict, signal.core
    fit = verdict.fit
    # Where the probabilities have rounded to zero, the order of the fits still ranks them.
    order = {name: place for place, name in enumerate(verdict.fits)}
    ranked = sorted(verdict.probabilities.items(), key=lambda p: (-p[1], -order.get(p[0], 0)))[1:]
    in_band_noise = core.noise * core.width * (2 if fit.segment.is_passband else 1)
    snr = fit.snr or (core.power / in_band_noise if in_band_noise else None)
    details = dict(fit.details)
    if fit.segment.input is Input.LEVELS:
        details["discriminator"] = True
    elif fit.name == UNKNOWN and not fit.symbol_rate:
        details |= outline(fit.segment)
    is_named = fit.scheme is not None and fit.name != UNKNOWN
    return Report(
        start=start,
        length=0,
        scheme=fit.name,
        family=fit.scheme.family if fit.scheme and is_named else fit.name,
        confidence=verdict.confidence,
        alternatives=tuple(ranked[:MOST_ALTERNATIVES]),
        symbol_rate=_plain(fit.symbol_rate),
        carrier=_plain(fit.carrier),
        bandwidth=_plain(fit.bandwidth or core.width * sample_rate),
        power_db=decibels(core.power),
        snr_db=decibels(snr) if snr else None,
        counts=verdict.counts if is_counted else Counts(),
        details=_plain(details),
    )


def same_emitter(one: Report, other: Report) -> bool:
    """Whether two bursts look like one transmitter's."""
    if one.scheme != other.scheme:
        return False
    if not math.isclose(
        one.symbol_rate or 0, other.symbol_rate or 0, rel_tol=EMITTER_RATE_TOLERANCE
    ):
        return False
    apart = abs((one.carrier or 0) - (other.carrier or 0))
    return apart <= CARRIER_TOLERANCE * max(one.bandwidth or 0, other.bandwidth or 0)


@dataclass(frozen=True, eq=False)
class Basis:
    """What a report rests on, in the samples and frequencies of the receiver that made it."""

    report: Report
    verdict: Verdict
    opening: Samples  # from the signal's start


@dataclass(frozen=True, eq=False)
class Workings:
    """What the pictures need of a piece. Positions are counted as the piece's.

    Attributes:
        basis: in the first piece only.
        middles: of the symbols whose bits the piece holds.
        width: bits in a symbol; the first may have lost some to a sync word.
        message: a detector's output, whose sample n of the whole signal is at `origin` + `step` n.
    """

    basis: Basis | None
    middles: Floats
    width: int
    message: Floats
    origin: int
    step: int

    def moved(self, origin: int, step: int) -> "Workings":
        middles, first = origin + step * self.middles, origin + step * self.origin
        return replace(self, middles=middles, origin=first, step=step * self.step)


@dataclass(frozen=True)
class Piece:
    """One stretch of one signal. Arrays are empty where they do not apply.

    Attributes:
        signal: the same number in all pieces of one signal.
        report: the signal so far; final in the `last` piece.
        start, length: the input samples that the piece covers.
        soft_bits: a log-likelihood ratio for each bit; positive means 1.
        symbols: soft symbols; for FSK, the tone on the real axis.
        runs: of on-off keying, the measured lengths in samples of pulses (positive) and gaps
            (negative).
        middles: of the symbols, in samples, where they are unevenly spaced.
        inner: pieces of the signals inside an analog signal's message.
        workings: only with the option `keep_fits`.
    """

    signal: int
    report: Report
    start: int
    length: int
    first: bool
    last: bool
    bits: Bits
    soft_bits: Floats
    symbols: Samples
    audio: Floats
    runs: Floats = field(default_factory=lambda: np.empty(0, np.float32))
    inner: tuple["Piece", ...] = ()
    middles: Floats = field(default_factory=lambda: np.empty(0))
    workings: Workings | None = field(default=None, repr=False)

    def moved(self, origin: int, step: int) -> "Piece":
        """As `Report.moved`."""
        return replace(
            self,
            report=self.report.moved(origin, step),
            start=origin + step * self.start,
            length=step * self.length,
            runs=step * self.runs,
            middles=origin + step * self.middles,
            inner=tuple(piece.moved(origin, step) for piece in self.inner),
            workings=self.workings and self.workings.moved(origin, step),
        )


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
