"""Names one emission of a window."""

import math
from collections import deque
from dataclasses import replace

from ...dsp.spectra import clamp
from ...modems.options import Options
from ...modems.segment import WORST_FIDELITY, Input, Segment
from ...schemes import CARRIER, CATALOGUE, UNKNOWN
from ..detection.emission import Emission
from ..detection.window import Window
from ..inputs import reader_for
from .selection import TEMPERING, identify, unnamed
from .signal import Signal

# A burst is a recent emitter's if that scheme earns this part of the evidence that it did before.
RECOGNITION = 0.8
# Names that were less likely than this are not tried on a recent emitter's next burst.
FORGOTTEN = 1e-4
# Of an emission that is poorly explained as a whole, this much of the start is tried alone.
OPENING, LEAST_OPENING_TIME_BANDWIDTH = 1 / 4, 800
# The strongest few emissions in a message speak for it.
INNER_EMISSIONS = 3


class Classifier:
    """`recent_emitters` holds signals named lately; a transmitter usually comes back as it was."""

    def __init__(
        self,
        window: Window,
        options: Options,
        sample_rate: float,
        recent_emitters: deque[Signal] | None = None,
    ) -> None:
        self.window, self.samples = window, window.samples
        self.options, self.sample_rate = options, sample_rate
        self.reader = reader_for(options, sample_rate)
        self._recent_emitters = deque(maxlen=0) if recent_emitters is None else recent_emitters

    def signal(self, emission: Emission, options: Options | None = None) -> Signal:
        """With `options` of its own, the search starts afresh."""
        reader = reader_for(options, self.sample_rate) if options else self.reader
        wide, tight = reader.narrowed(self.samples, emission)
        segment = reader.tune(self.samples, wide)
        if options is None and (known := self._recognised(emission, wide, segment)):
            return known
        options = options or self.options
        signal = Signal(emission, wide, identify(segment, options))
        if signal.name == UNKNOWN and tight.width < wide.width / 2:
            # Spurs beside a signal spoil every model of it.
            segment = reader.tune(self.samples, tight)
            retried = Signal(emission, tight, identify(segment, options))
            signal = retried if retried.verdict.has_symbols else signal
        if options.layers and not options.scheme and not self.is_explained(signal):
            signal = self._by_message(signal, options)
        if signal.is_solid and signal.is_sure and signal.name != UNKNOWN:
            self._recent_emitters.appendleft(signal)
        return signal

    def unsearched(self, emission: Emission) -> Signal:
        segment = self.reader.tune(self.samples, emission)
        return Signal(emission, emission, unnamed(segment))

    def again(self, signal: Signal, start: int, stop: int) -> Signal:
        """A fresh look at the signal's band between these samples."""
        start = clamp(start, 0, len(self.samples) - 1)
        stop = clamp(stop, start + 1, len(self.samples))
        return self.signal(replace(signal.emission, start=start, stop=stop, parts=()), self.options)

    def opening(self, signal: Signal) -> Signal:
        """Several schemes in a row have no name together; the first alone may have one."""
        emission, segment = signal.emission, signal.verdict.fit.segment
        if (
            self.is_explained(signal)
            or OPENING * segment.time_bandwidth < LEAST_OPENING_TIME_BANDWIDTH
        ):
            return signal
        stop = emission.start + round(OPENING * len(segment) * segment.step)
        opening = self.again(signal, emission.start, stop)
        is_better = opening.is_solid and opening.verdict.evidence > 2 * signal.verdict.evidence
        return replace(opening, emission=emission) if is_better else signal

    def _by_message(self, signal: Signal, options: Options) -> Signal:
        """Demodulate, then ask again: a signal in the message adds its evidence to the carrier's.

        Levels on a clock there mean that the carrier was keyed, and hand over the clock.
        """
        verdict = signal.verdict
        carriers = [name for name in verdict.nats if verdict.fits[name].has_carrier]
        name = max(carriers, key=verdict.nats.__getitem__, default=UNKNOWN)
        fit = verdict.fits[name]
        if verdict.nats.get(name, 0) <= 0 or (message := fit.message()) is None:
            return signal
        inner = _strongest_in(message, options.inner)
        if inner is None:
            return signal
        if inner.verdict.fit.segment.input is Input.LEVELS and not fit.level_names:
            if options.symbol_rate or inner.shares_clock(signal):
                return signal
            clocked = replace(options, symbol_rate=inner.verdict.fit.symbol_rate, layers=0)
            keyed = self.signal(signal.emission, clocked)
            return keyed if keyed.is_solid else replace(signal, verdict=verdict.without(name))
        nats = verdict.nats[name] + inner.evidence
        lead = nats - (verdict.nats.get(verdict.name, 0) if verdict.has_symbols else 0)
        chance = inner.verdict.confidence * (1 + math.tanh(TEMPERING * lead / 2)) / 2
        return (
            replace(signal, verdict=verdict.with_inner(name, chance, inner.evidence))
            if lead > 0
            else signal
        )

    def is_explained(self, signal: Signal) -> bool:
        fit = signal.verdict.fit
        if not fit.symbol_rate:
            return signal.name == CARRIER or signal.is_sure
        possible_snr = signal.band_snr * signal.core.width * self.sample_rate / fit.symbol_rate
        return (fit.snr or 0) > min(possible_snr / 4, 1 / WORST_FIDELITY)

    def _recognised(self, emission: Emission, core: Emission, segment: Segment) -> Signal | None:
        """The emission as the last signal in its band, if that explains it as well as before."""
        known = next(
            (signal for signal in self._recent_emitters if signal.core.is_like(core)), None
        )
        if known is None:
            return None
        chances = known.verdict.probabilities
        names = [name for name in chances if chances[name] > FORGOTTEN and name in CATALOGUE]
        signal = Signal(emission, core, identify(segment, replace(self.options, candidates=names)))
        fit, before = signal.verdict.fit, known.verdict
        is_as_good = signal.verdict.evidence > RECOGNITION * before.evidence
        is_as_clean = (fit.snr or 0) > (before.fit.snr or 0) / 2
        is_same = signal.resembles(known) and is_as_good and is_as_clean and fit.is_even
        return signal if is_same else None


def _strongest_in(message: Segment, options: Options) -> Signal | None:
    """The best explained digital signal in a message: on a subcarrier, or as levels."""
    window = Window(message.samples.real.copy())
    found: list[Signal] = []
    for reading in (options, replace(options, discriminator=True)):
        classifier = Classifier(window, reading, message.sample_rate)
        emissions = [e for whole in classifier.reader.detect(window) for e in (whole, *whole.parts)]
        strongest = sorted(emissions, key=lambda emission: -emission.energy)[:INNER_EMISSIONS]
        found += map(classifier.signal, strongest)
    sure = (signal for signal in found if signal.is_solid and signal.is_sure)
    return max(sure, key=lambda signal: signal.evidence, default=None)
