"""The transmitters named lately. One usually comes back as it was, and needs no search."""

from collections import deque
from dataclasses import replace

from ...modems.options import Options
from ...modems.segment import Segment
from ...schemes import CATALOGUE
from ..detection.emission import Emission
from .selection import Verdict, identify, repeated
from .signal import RATE_TOLERANCE, SURE

MOST_EMITTERS = 256
# A burst is a recent emitter's if that scheme earns this part of the evidence that it did before.
RECOGNITION = 0.8
# Names that were less likely than this are not tried on a recent emitter's next burst.
FORGOTTEN = 1e-4
# A waveform is held only for bursts up to this many times as long as the one that showed it.
LONGEST_REPEAT = 3


class _Emitter:
    """What a search found. It holds no samples, so that many can be kept."""

    def __init__(self, core: Emission, verdict: Verdict) -> None:
        fit = verdict.fit
        self.core, self.input = replace(core, parts=()), fit.segment.input
        self._length = len(fit.segment) * fit.segment.step
        self.name, self._rate, self._snr = verdict.name, fit.symbol_rate or 0.0, fit.snr or 0.0
        self._evidence, self._margin = verdict.evidence, verdict.margin
        chances = verdict.probabilities
        self._names = [name for name in chances if chances[name] > FORGOTTEN and name in CATALOGUE]
        self._family = verdict.families[self.name]
        has_rivals = any(verdict.families.get(name) is not self._family for name in self._names)
        self._only = None if has_rivals else self._family
        self._refit = None if has_rivals else self._family.refitter(fit)

    def is_outgrown_by(self, segment: Segment) -> bool:
        return len(segment) * segment.step > LONGEST_REPEAT * self._length

    def verdict(self, segment: Segment, options: Options) -> Verdict | None:
        """Under its own waveform, or else its names, if that explains the segment as well."""
        needs_search = options.is_counted or self.is_outgrown_by(segment)
        may_refit = self._family.accepts(segment) and not needs_search
        if self._refit and may_refit and (fits := self._refit(segment, options)):
            verdict = repeated(fits, self._family, self._evidence - self._margin, options)
            if verdict.confidence > 1 / 2 and self._is_as_before(verdict):
                return verdict
        verdict = identify(segment, replace(options, candidates=self._names), self._only)
        return verdict if self._is_as_before(verdict) else None

    def _is_as_before(self, verdict: Verdict) -> bool:
        fit = verdict.fit
        is_on_clock = abs((fit.symbol_rate or 0) / self._rate - 1) < RATE_TOLERANCE
        is_as_good = verdict.evidence > RECOGNITION * self._evidence
        is_as_clean = (fit.snr or 0) > self._snr / 2
        return fit.name == self.name and is_on_clock and is_as_good and is_as_clean and fit.is_even


class RecentEmitters:
    def __init__(self, most: int = MOST_EMITTERS) -> None:
        self._emitters: deque[_Emitter] = deque(maxlen=most)  # the latest is first

    def add(self, core: Emission, verdict: Verdict) -> None:
        if self._emitters.maxlen:
            self._emitters.appendleft(_Emitter(core, verdict))

    def verdict(self, core: Emission, segment: Segment, options: Options) -> Verdict | None:
        """If the segment is a burst of the last emitter that had its band and power."""
        centre, width = core.centre, core.width
        near = (e for e in self._emitters if (e.core.centre - centre + width) % 1 < 2 * width)
        alike = (e for e in near if e.core.is_like(core) and e.input is segment.input)
        if not (emitter := next(alike, None)) or not (verdict := emitter.verdict(segment, options)):
            return None
        if emitter.is_outgrown_by(segment) and verdict.confidence > SURE:
            self.add(core, verdict)
        return verdict
