"""The transmitters named lately. One usually comes back as it was, and needs no search."""

import math
from collections import deque
from dataclasses import replace

from ...arrays import Samples
from ...dsp.spectra import TINY
from ...modems.options import Options
from ...modems.protocol import Fit
from ...modems.segment import Segment
from ...schemes import CATALOGUE, UNKNOWN
from ..detection.emission import Emission
from ..inputs import Reader
from ..inputs.tuning import within_band
from .selection import Verdict, identify
from .signal import RATE_TOLERANCE, Signal

MOST_EMITTERS = 256
# A burst is a recent emitter's if that scheme earns this part of the evidence that it did before.
RECOGNITION = 0.8
# Names that were less likely than this are not tried on a recent emitter's next burst.
FORGOTTEN = 1e-4
# A waveform is held only for bursts up to this many times as long as the one that showed it.
LONGEST_REPEAT = 3
# The waveforms of so many emitters in one band are tried on a burst there.
MOST_REFITS = 3
# The emitter's band must hold this part of the share of the emission's power that it did at first.
# Else there is a neighbour in the emission too.
WHOLE_SHARE = 0.85


def _share_of(emission: Emission, segment: Segment) -> float:
    held = segment.scale**-2 - emission.noise * segment.fill / segment.step
    return held * (1 + segment.is_passband) / (emission.power + TINY)


class _Emitter:
    """What a search found. It holds no samples, so that many can be kept."""

    def __init__(self, signal: Signal, options: Options) -> None:
        verdict, fit = signal.verdict, signal.verdict.fit
        self.core, self._peak = signal.core.with_parts(()), signal.peak.band
        self.centre, self._reach = self.core.centre, signal.emission.width
        self.input, self._length = fit.segment.input, len(fit.segment) * fit.segment.step
        self._longest = math.inf if fit.segment.retune else LONGEST_REPEAT * self._length
        self._share = min(_share_of(signal.core, fit.segment), 1)
        self.name, self._rate, self._snr = verdict.name, fit.symbol_rate or 0.0, fit.snr or 0.0
        self._evidence, self._margin = verdict.evidence, verdict.margin
        self._chances = chances = verdict.probabilities
        self._names = [name for name in chances if chances[name] > FORGOTTEN and name in CATALOGUE]
        self._family = verdict.families[self.name]
        has_rivals = any(verdict.families.get(name) is not self._family for name in self._names)
        self._only = None if has_rivals else self._family
        self.refit = None if has_rivals or options.is_counted else self._family.refitter(fit)
        self._narrowed: tuple[Options, Options] | None = None

    def may_repeat_in(self, emission: Emission) -> bool:
        core = self.core
        is_as_strong = core.power / 2 < emission.power < 2 * core.power
        is_inside = emission.shared_band(core) > min(core.width, emission.width) * 3 / 4
        is_as_wide = self._reach / 2 < emission.width < 2 * self._reach
        return is_as_strong and is_inside and is_as_wide and emission.length <= self._longest

    def is_outgrown_by(self, segment: Segment) -> bool:
        return len(segment) * segment.step > LONGEST_REPEAT * self._length

    def repeat(self, samples: Samples, emission: Emission, reader: Reader) -> Signal | None:
        """In its own band and under its own waveform. What holds there is as sure as before."""
        core = within_band(emission, *self.core.band)
        segment = reader.tune(samples, core)
        is_all = _share_of(core, segment) > WHOLE_SHARE * self._share
        may_refit = is_all and segment.input is self.input and self._family.accepts(segment)
        if not (may_refit and self.refit and (fit := self.refit(segment, reader.options))):
            return None
        noise = Fit(segment=segment, name=UNKNOWN, log_likelihood=0, noise=1, carrier=fit.carrier)
        verdict = Verdict(
            {UNKNOWN: noise, self.name: fit},
            self._chances,
            self._evidence,
            self._margin,
            {self.name: self._family},
            {self.name: self._evidence * len(segment) * segment.step},
        )
        return Signal(emission, core, verdict, within_band(emission, *self._peak))

    def verdict(self, segment: Segment, options: Options) -> Verdict | None:
        """Under its own names, if that explains the segment as well."""
        if not self._narrowed or self._narrowed[0] is not options:
            self._narrowed = options, replace(options, candidates=self._names)
        verdict = identify(segment, self._narrowed[1], self._only)
        fit = verdict.fit
        is_on_clock = abs((fit.symbol_rate or 0) / self._rate - 1) < RATE_TOLERANCE
        is_as_good = verdict.evidence > RECOGNITION * self._evidence
        is_as_clean = (fit.snr or 0) > self._snr / 2
        is_as_before = is_on_clock and is_as_good and is_as_clean and fit.is_even
        return verdict if fit.name == self.name and (is_as_before or fit.is_conclusive) else None


class RecentEmitters:
    def __init__(self, most: int = MOST_EMITTERS) -> None:
        self._emitters: deque[_Emitter] = deque(maxlen=most)  # the latest is first

    def add(self, signal: Signal, options: Options) -> None:
        if self._emitters.maxlen:
            # These would never be tried again, and would push out the emitters of other bands.
            alike = [e for e in self._near(signal.core) if e.core.is_like(signal.core)]
            for emitter in alike[MOST_REFITS - 1 :]:
                self._emitters.remove(emitter)
            self._emitters.appendleft(_Emitter(signal, options))

    def repeat(self, samples: Samples, emission: Emission, reader: Reader) -> Signal | None:
        """If the emission is one more burst of a waveform that was last heard there."""
        known = [e for e in self._near(emission) if e.refit and e.may_repeat_in(emission)]
        repeats = (emitter.repeat(samples, emission, reader) for emitter in known[:MOST_REFITS])
        return next(filter(None, repeats), None)

    def signal(
        self, unnamed: tuple[Emission, Emission, Emission], segment: Segment, options: Options
    ) -> Signal | None:
        """If the segment has a name of the last emitter that had its band and power.

        It was cut from an emission, given with its core and its peak.
        """
        emission, core, peak = unnamed
        alike = (e for e in self._near(core) if e.core.is_like(core) and e.input is segment.input)
        if not (emitter := next(alike, None)) or not (verdict := emitter.verdict(segment, options)):
            return None
        signal = Signal(emission, core, verdict, peak)
        # Its waveform was not tried or has not held, as when the carrier drifts.
        is_stale = emitter.refit or emitter.is_outgrown_by(segment)
        if is_stale and signal.is_solid and signal.is_sure:
            self.add(signal, options)
        return signal

    def _near(self, emission: Emission) -> list[_Emitter]:
        lowest, span = emission.centre - emission.width, 2 * emission.width
        return [e for e in self._emitters if (e.centre - lowest) % 1 < span]
