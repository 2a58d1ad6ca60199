"""One step along the stream: carry on the signals that are known, then find new ones."""

from dataclasses import dataclass, replace
from itertools import count

from ..arrays import Integers, Samples
from ..modems.options import Options
from .bursts import find_bursts
from .changes import FEWEST_SYMBOLS, is_even, is_idle, misfit, noise_growth
from .detection import FEWEST_DIMENSIONS, FEWEST_SAMPLES, detect, whole_band
from .emission import Emission
from .explanation import Explainer, Signal
from .quieting import detect_quieting
from .report import Piece
from .track import Track
from .window import Window

# This part of each window is searched again in the next, so that an end or a change near its
# edge is seen before the symbols there are given out.
HELD_BACK = 1 / 8
# A signal that is still on at the window's end waits for the next, unless it fills this part.
ENOUGH_TO_ACQUIRE = 1 / 2
# With these shares of its symbols far from any point, a tracker is suspect, or may be lost.
SUSPECT, LOST = 0.2, 0.3
# A change is checked on this many symbols, and believed if it leaves the old name this unlikely.
ENOUGH_SYMBOLS, UNLIKELY = 1024, 0.01
# Without symbols as a whole, a long emission may open with some; this much of it is tried.
OPENING = 1 / 4
FEWEST_OPENING_DIMENSIONS = 400


@dataclass
class _Floor:
    """A band found to hold only noise. It is looked at again after 1, 2, 4, ... windows."""

    emission: Emission
    windows: int = 0


class Survey:
    """Positions are within the current window, except a track's, which count from the stream's."""

    def __init__(self, sample_rate: float, options: Options) -> None:
        self._sample_rate, self._options = sample_rate, options
        self._tracks: list[Track] = []
        self._floors: list[_Floor] = []
        self._claims: list[Emission] = []
        self._numbers = count()

    def step(self, samples: Samples, origin: int, is_final: bool) -> tuple[list[Piece], int]:
        """The window's pieces, and how many of its samples are no longer needed."""
        self._samples, self._origin, self._is_final = samples, origin, is_final
        self._explainer = Explainer(samples, self._options, self._sample_rate)
        self._horizon = len(samples) if is_final else int(len(samples) * (1 - HELD_BACK))
        self._spent = self._horizon
        self._pieces: list[Piece] = []
        window = Window(samples) if len(samples) >= FEWEST_SAMPLES else None
        emissions = self._detect(window)
        ongoing, self._tracks = self._tracks, []
        for track in ongoing:
            self._carry_on(track, window, emissions)
        self._acquire([part for emission in emissions for part in self._unclaimed(emission)])
        spent = self._spent
        ended = [claim for claim in self._claims if spent < claim.stop < len(samples)]
        self._claims = [replace(c, start=c.start - spent, stop=c.stop - spent) for c in ended]
        if is_final:
            self._floors = []
        return self._pieces, spent

    def _detect(self, window: Window | None) -> list[Emission]:
        options, everything = self._options, whole_band(self._samples)
        if everything.power == 0:
            return []
        if options.symbol_rate == self._sample_rate:
            return [everything]
        if window is None:
            return []
        if options.discriminator:
            return detect_quieting(self._samples)
        emissions = detect(window)
        if options.carrier is not None:
            emissions = [
                e for e in emissions if e.holds(options.carrier / self._sample_rate, e.width / 2)
            ]
        return emissions or ([] if options.scheme and not options.symbol_rate else [everything])

    def _carry_on(self, track: Track, window: Window | None, emissions: list[Emission]) -> None:
        stop = self._end_of(track, window, emissions)
        is_due = track.windows & (track.windows - 1) == 0
        if not track.signal.verdict.is_modulated and is_due:
            signal = self._explainer.signal(
                self._stretch(track, track.delivered - self._origin, stop)
            )
            if signal.verdict.is_modulated:
                self._close(track, track.delivered)
                return
        self._run(track, stop)

    def _end_of(self, track: Track, window: Window | None, emissions: list[Emission]) -> int:
        """Where the track's signal stops: at the window's end if it does not."""
        core, begin = track.signal.core, max(track.delivered - self._origin, 0)
        if window is None or self._options.symbol_rate == self._sample_rate:
            return len(self._samples) if emissions else begin
        if self._options.discriminator or not core.noise:
            parts = [part for emission in emissions for part in emission.parts or (emission,)]
            return next((part.stop for part in parts if part.start <= begin < part.stop), begin)
        samples, step = window.baseband(core.low, core.high)
        # Half way to the signal's own level, a floor that has risen since does not pass for it.
        level = core.power / core.width / (2 if window.is_real else 1)
        bursts = find_bursts(samples, max(core.noise, level / 100))
        ends = [
            end
            for first, end in bursts
            if first * step <= begin + window.hop and end * step > begin
        ]
        if not ends:
            return begin
        return len(window) if ends[0] == len(samples) else round(ends[0] * step)

    def _stretch(self, track: Track, start: int, stop: int) -> Emission:
        start = max(start, 0)
        return replace(track.signal.emission, start=start, stop=max(stop, start + 1), parts=())

    def _unclaimed(self, emission: Emission) -> list[Emission]:
        """What is left of an emission beside the signals already followed."""
        if emission.length * emission.width < FEWEST_DIMENSIONS:
            return []
        claim = next((claim for claim in self._claims if claim.overlaps(emission)), None)
        if claim is None:
            return [emission]
        around = (emission.during(0, claim.start), emission.during(claim.stop, emission.stop))
        beside = [part.during(claim.start, claim.stop) for part in emission.parts]
        return [left for part in (*around, *beside) for left in self._unclaimed(part)]

    def _acquire(self, emissions: list[Emission]) -> None:
        ready = [part for emission in emissions for part in self._worth_a_look(emission)]
        signals, floors = self._explainer.explain([e for e in ready if not self._must_wait(e)])
        self._floors = [floor for floor in self._floors if floor.windows] + list(
            map(_Floor, floors)
        )
        for floor in self._floors:
            floor.windows += 1
        for signal in sorted(signals, key=lambda signal: signal.emission.start):
            if not self._must_wait(signal.emission):
                self._follow(self._with_opening(signal), signal.emission)

    def _worth_a_look(self, emission: Emission) -> list[Emission]:
        """The emission; or its parts, if its band has lately been found to hold only noise."""
        for floor in self._floors:
            old = floor.emission
            if old.shared_band(emission) > 0.7 * max(old.width, emission.width):
                is_as_before = emission.power < 2 * old.power or emission.parts
                is_steady = emission.length > len(self._samples) * ENOUGH_TO_ACQUIRE
                if is_steady and is_as_before and floor.windows & (floor.windows - 1):
                    return list(emission.parts)
        return [emission]

    def _must_wait(self, emission: Emission) -> bool:
        is_late = emission.start > len(self._samples) * (1 - ENOUGH_TO_ACQUIRE)
        if not (is_late and emission.stop > self._horizon):
            return False
        lead = len(self._samples) // 64
        self._spent = min(self._spent, emission.start - lead)
        return True

    def _with_opening(self, signal: Signal) -> Signal:
        """Several schemes in a row have no name together; the first alone may have one."""
        emission, segment = signal.emission, signal.verdict.fit.segment
        if signal.verdict.has_symbols or OPENING * segment.dimensions < FEWEST_OPENING_DIMENSIONS:
            return signal
        stop = emission.start + round(OPENING * len(segment) * segment.step)
        opening = self._explainer.signal(emission.during(0, stop))
        is_better = opening.verdict.evidence > 2 * signal.verdict.evidence
        return opening if opening.verdict.has_symbols and is_better else signal

    def _follow(self, signal: Signal, emission: Emission) -> None:
        signal = replace(signal, emission=emission)
        track = Track(next(self._numbers), signal, self._samples, self._origin, self._options)
        cut = self._run(track, emission.stop)
        if cut is not None:
            self._acquire(self._unclaimed(replace(emission, parts=()).during(cut, emission.stop)))

    def _run(self, track: Track, stop: int) -> int | None:
        """Demodulates up to `stop`; if another scheme takes over earlier, says where."""
        origin = self._origin
        has_ended = self._is_final or stop < len(self._samples)
        track.feed(self._samples, origin, origin + stop if has_ended else None)
        cut, before = self._takeover(track, stop, has_ended)
        if before:
            self._follow(before, before.emission)
        elif cut is not None:
            self._close(track, origin + cut, is_cut=True)
        elif has_ended:
            self._close(track, origin + stop)
        else:
            self._pieces.append(track.deliver(origin + self._horizon, is_last=False))
            self._tracks.append(track)
            self._claims.append(track.extent(origin, origin + len(self._samples)))
        return cut

    def _close(self, track: Track, stop: int, is_cut: bool = False) -> None:
        self._pieces.append(track.deliver(stop, is_last=True, is_cut=is_cut))
        self._claims.append(track.extent(self._origin, stop))

    def _takeover(
        self, track: Track, stop: int, has_ended: bool
    ) -> tuple[int | None, Signal | None]:
        """Where the scheme changes or the lock is lost; and what came before, if it was misnamed."""
        outcomes, changes = track.pending.outcomes, track.changes()
        order = scheme.order if (scheme := track.signal.verdict.fit.scheme) else 0
        bounds = [0, *changes, len(outcomes)]
        for previous, at, following in zip(bounds, bounds[1:], bounds[2:], strict=False):
            cut = track.position_of(at) - self._origin
            if cut >= self._horizon and not has_ended:
                break
            track.forget(at)
            earlier, later = outcomes[previous:at], outcomes[at:following]
            is_worse = misfit(later) > max(SUSPECT, 1.5 * misfit(earlier))
            uses_other_points = not (
                self._options.scheme or is_idle(later) or is_even(later, order)
            )
            if len(later) < FEWEST_SYMBOLS or not (
                is_worse or uses_other_points or track.is_fresh and not is_even(earlier, order)
            ):
                continue
            end = min(track.position_of(min(following, at + ENOUGH_SYMBOLS)) - self._origin, stop)
            after = self._explainer.signal(self._stretch(track, cut, end))
            is_lost = (
                is_worse and misfit(later) > LOST and not _is_a_fade(track.signal, after, later)
            )
            is_mixed = track.is_fresh and self._origin + cut < track.fitted_until
            if is_mixed and at >= FEWEST_SYMBOLS and not is_idle(outcomes[:at]):
                before = self._explainer.signal(
                    self._stretch(track, track.start - self._origin, cut)
                )
                if before.verdict.has_symbols and (is_lost or _differ(before, after)):
                    return cut, before
            if cut > track.start - self._origin and (is_lost or _differ(track.signal, after)):
                return cut, None
        return None, None


def _differ(one: Signal, other: Signal) -> bool:
    """Whether the other is surely a different scheme, or at a different rate."""
    if other.verdict.name == one.verdict.name:
        return not other.resembles(one)
    return other.is_solid and other.verdict.probabilities.get(one.verdict.name, 0) < UNLIKELY


def _is_a_fade(signal: Signal, after: Signal, outcomes: Integers) -> bool:
    """Whether a fresh fit leaves about as much noise as the tracker now does."""
    tracked = (signal.verdict.fit.snr or 0) / noise_growth(outcomes)
    return after.resembles(signal) and (after.verdict.fit.snr or 0) < 2 * tracked
