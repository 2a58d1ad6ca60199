"""One signal's amplitude, frequency or phase against time, with its symbols and their bits."""

import math
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..arrays import Floats, Samples
from ..dsp.resampling import interpolate, lowpass_bank, mix
from ..dsp.spectra import TINY, clamp, cycles_of, moving_mean, pool
from ..reception import Report
from ..schemes import CATALOGUE
from .box import Box
from .chart import Span, frequency_axis
from .payload import Payload, symbol_period
from .store import Progress

AMPLITUDE, FREQUENCY, PHASE, WAVEFORM = QUANTITIES = ("Amplitude", "Frequency", "Phase", "Waveform")
LEVEL, MESSAGE = "Level", "Message"
# The filter keeps this many bandwidths, so that edges stay steep.
KEPT_WIDTHS = 1.5
COLUMNS, MOST_SYMBOLS = 1500, 600
# Of a longer stretch, only excerpts are read: at least so many samples, or independent ones.
MOST_SAMPLES, EXCERPTS, EXCERPT_SAMPLES, EXCERPT_TIME_BANDWIDTH = 1 << 22, 256, 1 << 14, 16
# The carrier's phase is averaged over this many symbols to each side.
PHASE_REACH = 16
LONGEST_LABEL = 16
# An opening has at least so many symbols; without any, that many independent samples.
FEWEST_SYMBOLS, OPENING_TIME_BANDWIDTH = 6, 600


@dataclass(frozen=True, eq=False)
class Trace:
    """Times count samples. Symbols are left out where there are too many to tell apart."""

    unit: str
    times: Floats
    values: Floats
    span: Span
    starts: Floats = field(default_factory=partial(np.empty, 0))
    stops: Floats = field(default_factory=partial(np.empty, 0))
    labels: tuple[str, ...] = ()


def quantities(report: Report, payload: Payload) -> list[str]:
    """What can be traced of a signal, the most telling first."""
    if payload.is_levels:
        return [LEVEL]
    usual = PHASE if len(set(_phases(report.scheme))) > 1 else AMPLITUDE
    if "tones" in report.details or "direction" in report.details:
        usual = FREQUENCY
    others = sorted(QUANTITIES, key=lambda quantity: quantity != usual)
    return [MESSAGE, *others] if payload.inside else others


class Tracing:
    """Cuts one of a signal's `quantities` out of its store, at any place and at any scale."""

    def __init__(self, report: Report, payload: Payload, quantity: str) -> None:
        store = self._store = (quantity == MESSAGE and payload.inside) or payload.store
        self._report, self._payload, self._quantity = report, payload, quantity
        rate, least = store.sample_rate, 4 * EXCERPT_TIME_BANDWIDTH / MOST_SAMPLES
        self._width = clamp((report.bandwidth or rate) / rate, least, 1.0)
        self._centre, self._band = 0.0, min(KEPT_WIDTHS * self._width, 1.0)
        self._period, self._cut = symbol_period(report, rate), phase_cut(report.scheme)
        if quantity == LEVEL:
            self._band = min(2 * self._band, 1.0)
        elif quantity != MESSAGE:
            box = Box.around(report, store.outer_rate, store.extent)
            self._centre = store.step * (box.low + box.high) / 2
            # A real signal's mirror image stays outside.
            room = 1.0 if store.is_complex else 1.6 * min(self._centre, 0.5 - self._centre)
            self._band = min(self._band, max(room, self._width))

    def opening(self, bits: float) -> Span:
        """The stretch that gave the first so many bits, with a little before it."""
        report, payload, period = self._report, self._payload, self._outer_period
        start, count = report.start, float(OPENING_TIME_BANDWIDTH)
        if len(payload.middles):
            width = round(payload.bit_count / len(payload.middles))
            # A gap parts one symbol's bits from the next's.
            start, count = payload.middles[0], bits / max(width + (width > 1), 1)
        elif report.symbol_rate:
            count = 0 if _has_long_symbols(report) else bits
        count = max(min(count, report.length / period), FEWEST_SYMBOLS)
        lead = max(count / 20, 1)
        return start - lead * period, start + (count + 1) * period

    def trace(self, start: float, stop: float, progress: Progress) -> Trace:
        store, payload = self._store, self._payload
        first = max(math.floor((start - store.origin) / store.step), 0)
        last = min(math.ceil((stop - store.origin) / store.step) + 1, store.length)
        if last - first <= MOST_SAMPLES:
            times, values = _outline(*self._measured(first, max(last, first + 2)), COLUMNS)
        else:
            size = max(EXCERPT_SAMPLES, round(EXCERPT_TIME_BANDWIDTH / self._band))
            firsts = np.linspace(first, last - size, min(EXCERPTS, (last - first) // size))
            parts = []
            for done, at in enumerate(firsts.astype(int).tolist()):
                progress(done / len(firsts))
                parts.append(_outline(*self._measured(at, at + size), 2))
            times, values = map(np.concatenate, zip(*parts, strict=True))
        trace = self._scaled(times, values)
        symbols = payload.symbols_between(start - self._outer_period, stop + self._outer_period)
        if len(symbols) > MOST_SYMBOLS:
            return trace
        starts, stops = payload.edges(symbols, self._outer_period)
        return replace(trace, starts=starts, stops=stops, labels=self._labels(symbols))

    @property
    def _outer_period(self) -> float:
        return self._period * self._store.step

    def _labels(self, symbols: range) -> tuple[str, ...]:
        shown = self._payload.bits_of(symbols)
        digits = (self._payload.bits(shown.start, shown.stop) + ord("0")).tobytes().decode()
        each = (self._payload.bits_of(range(n, n + 1)) for n in symbols)
        return tuple(label(digits[b.start - shown.start : b.stop - shown.start]) for b in each)

    def _measured(self, first: int, stop: int) -> tuple[Floats, Floats]:
        """Times in the outermost recording's samples, and frequencies in cycles of the store's."""
        if (quantity := self._quantity) == WAVEFORM:
            values = self._store.read(first, stop).real
            return self._store.origin + self._store.step * (first + np.arange(len(values))), values
        tuned, step = self._tuned(first, stop)
        times = self._store.origin + self._store.step * (first + step * np.arange(len(tuned)))
        # Noise is averaged over an eighth of a symbol to each side, unless much goes on within one.
        reach = int(
            (2 / self._width if _has_long_symbols(self._report) else self._period / 8) / step
        )
        if quantity == FREQUENCY:
            turns = moving_mean(tuned[1:] * tuned[:-1].conj(), reach)
            return (times[1:] + times[:-1]) / 2, cycles_of(turns) / step
        if quantity == PHASE:
            degrees, cut = 360 * cycles_of(tuned * self._derotation(times, tuned)), self._cut
            return times, (degrees - cut) % 360 + cut
        if quantity in (LEVEL, MESSAGE):
            return times, moving_mean(tuned.real.copy(), reach)
        return times, moving_mean(abs(tuned), reach) * (1 if self._store.is_complex else 2)

    def _tuned(self, first: int, stop: int) -> tuple[Samples, int]:
        """The signal's band at zero frequency from sample `first` on, and its samples' spacing."""
        if self._band > 0.7:
            samples = self._store.read(first, stop).astype(np.complex64)
            samples = np.pad(samples, (0, stop - first - len(samples)))
            return mix(samples, -self._centre, -self._centre * first % 1), 1
        # Plain averages take the rate most of the way down, so that the filter stays short.
        group = max(int(1 / (16 * self._band)), 1) | 1
        edge = self._band * group / 2
        bank = lowpass_bank(edge, 1.4 * edge, 1, 40.0)
        lead = bank.shape[1] // 4
        origin = first - group * lead - group // 2
        samples = self._store.read(max(origin, 0), stop + group * (lead + 1)).astype(np.complex64)
        samples = np.pad(samples, (max(-origin, 0), 0))
        pooled = pool(mix(samples, -self._centre, -self._centre * origin % 1), group)
        step = max(int(min(1 / (8 * edge), (stop - first) / group / COLUMNS)), 1)
        count = max(math.ceil((stop - first) / (group * step)), 2)
        return interpolate(pooled, bank, lead, step, count), group * step

    def _derotation(self, times: Floats, tuned: Samples) -> Samples:
        """What the receiver's carrier loop did, so that the phases are the constellation's."""
        payload, reach = self._payload, PHASE_REACH * self._outer_period
        symbols = payload.symbols_between(times[0] - reach, times[-1] + reach)
        middles = payload.middles.read(symbols.start, symbols.stop)
        points = payload.points.read(symbols.start, symbols.stop)
        is_inside = (times[0] <= middles) & (middles <= times[-1])
        if self._report.counts.frequencies not in (None, 1) or len(points) < len(middles):
            return np.ones(1, np.complex64)
        middles, points = middles[is_inside], points[is_inside]
        turns = (points * np.interp(middles, times, tuned).conj()).astype(np.complex64)
        mean = moving_mean(turns, PHASE_REACH) if len(turns) else turns
        # Differential symbols are steps, which say nothing of the carrier.
        if not abs(mean).sum() > 0.7 * abs(turns).sum():
            return np.ones(1, np.complex64)
        angles = np.interp(times, middles, np.unwrap(np.angle(mean)))
        return np.exp(1j * angles).astype(np.complex64)

    def _scaled(self, times: Floats, values: Floats) -> Trace:
        store, quantity = self._store, self._quantity
        if quantity == FREQUENCY:
            reach = 0.6 * self._width * store.sample_rate
            scale, unit = frequency_axis(reach, store.outer_rate)
            hertz = np.clip(values * store.sample_rate, -reach, reach)
            return Trace(unit, times, hertz / scale, (-reach / scale, reach / scale))
        if quantity == PHASE:
            return Trace("degrees", times, values, (self._cut, self._cut + 360))
        if quantity == MESSAGE:
            # Where the carrier is off, a detector gives far more than any message.
            top = 1.3 * float(np.quantile(abs(values), 0.95)) + TINY
            return Trace("relative", times, values.clip(-top, top), (-top, top))
        usual = 10 ** ((self._report.power_db or -math.inf) / 20)
        top = max(float(abs(values).max(initial=0)), usual, TINY)
        return Trace("full scale", times, values, (0 if quantity == AMPLITUDE else -top, top))


def phase_cut(scheme: str) -> float:
    """In degrees: where to open the circle, so that no point's phase flickers between its ends."""
    phases = _phases(scheme)
    return float(phases.min() + phases.max() - 360) / 2 if len(phases) else -180.0


def _phases(scheme: str) -> Floats:
    points = CATALOGUE[scheme].points if scheme in CATALOGUE else np.empty(0)
    phases = np.angle(points[points != 0], deg=True).round(3)
    return np.where(phases > -180, phases, 180)


def _has_long_symbols(report: Report) -> bool:
    """Each is a waveform of its own, such as a sweep, and not one point or one tone."""
    scheme = CATALOGUE.get(report.scheme)
    return bool(scheme and not scheme.order and "tones" not in report.details)


def label(digits: str) -> str:
    return digits if len(digits) <= LONGEST_LABEL else f"{len(digits)} bits"


def _outline(times: Floats, values: Floats, columns: int) -> tuple[Floats, Floats]:
    """The least and the greatest in each column, if there are too many values to draw."""
    if len(values) <= 4 * columns:
        return times, values
    firsts = np.arange(columns) * len(values) // columns
    extremes = np.c_[np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)]
    return times[firsts].repeat(2), extremes.ravel()
