"""Names one emission of a window."""

import math
from dataclasses import replace

from ...dsp.spectra import clamp
from ...modems.options import Options
from ...modems.segment import WORST_FIDELITY
from ...schemes import CARRIER, UNKNOWN
from ..detection.emission import Emission
from ..detection.search import busiest
from ..detection.window import Window
from ..inputs import Reader, reader_for
from ..inputs.tuning import NARROWEST_TIME_BANDWIDTH
from .message import by_message, may_hold_more
from .recent import RecentEmitters
from .selection import identify
from .signal import Signal

GLANCE = 2048  # independent samples


class Classifier:
    def __init__(
        self,
        window: Window,
        options: Options,
        sample_rate: float,
        recent: RecentEmitters | None = None,
    ) -> None:
        self.window, self.samples = window, window.samples
        self.options, self.sample_rate = options, sample_rate
        self.reader = reader_for(options, sample_rate)
        self._named: dict[object, Signal] = {}
        self._bands: dict[object, tuple[Emission, Emission]] = {}
        self._recent = recent or RecentEmitters(0)

    def signal(self, emission: Emission, options: Options | None = None) -> Signal:
        """With `options` of its own, the search starts afresh."""
        if options:
            return self._searched(emission, options, None)
        key = emission.start, emission.stop, emission.band
        if key not in self._named:
            self._named[key] = self._searched(emission, self.options, self._recent)
        signal = self._named[key]
        return signal if signal.emission is emission else replace(signal, emission=emission)

    def bands(self, emission: Emission) -> tuple[Emission, Emission]:
        """The band that its power takes, and that of its strongest part."""
        key = emission.start, emission.stop, emission.band
        if key not in self._bands:
            self._bands[key] = self.reader.narrowed(self.samples, emission)
        return self._bands[key]

    def _searched(
        self, emission: Emission, options: Options, recent: RecentEmitters | None
    ) -> Signal:
        reader = self.reader if options is self.options else reader_for(options, self.sample_rate)
        if recent and (repeat := recent.repeat(self.samples, emission, reader)):
            return repeat
        is_own = reader is self.reader
        wide, peak = self.bands(emission) if is_own else reader.narrowed(self.samples, emission)
        segment = reader.tune(self.samples, wide)
        if recent and (known := recent.signal((emission, wide, peak), segment, options)):
            return known
        signal = self._improved(Signal(emission, wide, identify(segment, options), peak), reader)
        if signal.is_solid and signal.is_sure and signal.verdict.has_symbols:
            self._recent.add(signal, options)
        return signal

    def _improved(self, signal: Signal, reader: Reader) -> Signal:
        """By a look at a later stretch, into its message, or at a narrower band."""
        options, segment = reader.options, signal.verdict.fit.segment

        def within(core: Emission) -> Signal:
            verdict = identify(reader.tune(self.samples, core), options)
            return replace(signal, core=core, verdict=verdict)

        if signal.name == CARRIER and segment.retune:
            # A transmitter may be keyed up long before it has anything to say.
            later = within(busiest(self.window, signal.core, round(len(segment) * segment.step)))
            signal = signal if later.name == CARRIER else later
        if options.layers and not options.scheme and may_hold_more(self, signal):
            signal = by_message(self, signal, options)
        if band := self._purer_band(signal):
            signal = purer if _is_better(purer := within(band), signal) else signal
        return signal

    def looks_solid(self, emission: Emission) -> bool:
        """By a glance at its middle; what is solid needs few samples to show it."""
        return self.signal(_middle_of(emission)).is_solid

    def looks_modulated(self, core: Emission) -> bool:
        """By a glance at the middle of all this band."""
        return identify(self.reader.tune(self.samples, _middle_of(core)), self.options).is_modulated

    def on_clock(self, emission: Emission, other: Signal) -> Signal:
        """A fresh search, told the other signal's symbol rate."""
        # At the sample rate itself, the samples would be taken for symbols.
        rate = min(other.verdict.fit.symbol_rate or 0, (1 - 1e-9) * self.sample_rate)
        return self.signal(emission, replace(self.options, symbol_rate=rate or None, layers=0))

    def again(self, signal: Signal, start: int, stop: int) -> Signal:
        """A fresh look at the signal's band between these samples."""
        start = clamp(start, 0, len(self.samples) - 1)
        stop = clamp(stop, start + 1, len(self.samples))
        return self.signal(replace(signal.emission, start=start, stop=stop, parts=()), self.options)

    def _purer_band(self, signal: Signal) -> Emission | None:
        """Spurs beside a signal spoil every model of it, as do the harmonics of clipped audio."""
        core, peak = signal.core, signal.peak
        is_passband = signal.verdict.fit.segment.is_passband
        if (
            is_passband
            and peak.high < 2 * peak.centre < 3 * peak.centre < core.high + peak.width / 2
        ):
            reach = min(peak.width, peak.centre)
            return replace(core, low=peak.centre - reach, high=peak.centre + reach)
        has_answer = signal.is_named or signal.name == CARRIER
        is_line = peak.width * peak.length < 2 * NARROWEST_TIME_BANDWIDTH
        return peak if peak.width < core.width / 2 and not (has_answer or is_line) else None

    def is_explained(self, signal: Signal) -> bool:
        """Whether it has a name that leaves little but the noise, so that no more need be tried."""
        fit = signal.verdict.fit
        if signal.name == UNKNOWN or not fit.symbol_rate:
            return signal.name == CARRIER or signal.is_sure
        possible_snr = signal.band_snr * signal.core.width * self.sample_rate / fit.symbol_rate
        return (fit.snr or math.inf) > min(possible_snr / 4, 1 / WORST_FIDELITY)


def _middle_of(emission: Emission) -> Emission:
    middle, reach = emission.start + emission.length // 2, round(GLANCE / 2 / emission.width)
    return emission.during(middle - reach, middle + reach)


def _is_better(purer: Signal, signal: Signal) -> bool:
    if not (purer.verdict.has_symbols and (purer.is_solid or signal.name == UNKNOWN)):
        return False
    # One tone of FSK is clearer than the whole, too.
    is_clearer = purer.clarity > signal.clarity and not purer.verdict.fit.is_on_off
    return purer.evidence > signal.evidence or is_clearer or not signal.is_solid
