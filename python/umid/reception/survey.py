"""One step along the stream: carry on the signals that are known, then find new ones."""

import os
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import reduce
from itertools import count

from ..arrays import Samples
from ..modems.analog.modem import VOICE_HZ
from ..modems.options import Options
from .detection.bursts import find_bursts
from .detection.emission import Emission
from .detection.quieting import detect_quieting
from .detection.search import FEWEST_DIMENSIONS, FEWEST_SAMPLES, detect, remainder, whole_band
from .detection.watch import Watch
from .detection.window import Window
from .naming.census import take_census
from .naming.explanation import Explainer
from .naming.fragments import PAUSE_SECONDS
from .naming.signal import Signal
from .report import Piece
from .tracking.takeover import find_takeover
from .tracking.track import Track

# This part of each window is searched again in the next, so that an end or a change near its
# edge is seen before the symbols there are given out.
HELD_BACK = 1 / 8
# A signal that is still on at the window's end waits for the next, unless it fills this part.
ENOUGH_TO_ACQUIRE = 1 / 2
# A followed signal counts as on down to this part of its power.
FAINTEST_FADE = 0.01
ACQUAINTANCES = 16
THREADS, WORTH_A_THREAD = min(os.cpu_count() or 1, 4), 1 << 16


@dataclass
class _Floor:
    """A band found to hold only noise. It is looked at again after 1, 2, 4, ... windows."""

    emission: Emission
    windows: int = 0


class Survey:
    """What is known of a stream between windows."""

    def __init__(self, sample_rate: float, options: Options, strongest_only: bool) -> None:
        self.sample_rate, self.options, self._strongest_only = sample_rate, options, strongest_only
        self.tracks: list[Track] = []
        self.floors: list[_Floor] = []
        self.ended: list[Emission] = []  # signals that reach into the next window, but no further
        self.acquaintances: deque[Signal] = deque(maxlen=ACQUAINTANCES)
        self.numbers = count()
        self._watch: Watch | None = None
        self._threads = ThreadPoolExecutor(THREADS)

    @property
    def is_calm(self) -> bool:
        return self._watch is not None

    def step(self, samples: Samples, origin: int, is_final: bool) -> tuple[list[Piece], int]:
        """The window's pieces, and how many of its samples are no longer needed."""
        step = _Step(self, samples, origin, is_final)
        has_news = is_final or self._watch is None or self._watched(self._watch, samples, origin)
        step.take(has_news)
        if is_final or step.is_eventful or self.options.discriminator:
            self._watch = None
        elif has_news:
            self._watch = Watch(samples, step.claims, self._strongest_only)
        ended = (claim for claim in step.claims if step.spent < claim.stop < len(samples))
        self.ended = [
            replace(c, start=c.start - step.spent, stop=c.stop - step.spent) for c in ended
        ]
        if is_final:
            self.floors = []
        return step.pieces, step.spent

    def _watched(self, watch: Watch, samples: Samples, origin: int) -> bool:
        """Whether the watch sees news. Meanwhile, on other cores, symbols are demodulated."""
        if watch.is_surely_calm(samples):
            return False
        ahead = [track for track in self.tracks if track.signal.verdict.has_symbols]
        if not ahead or len(samples) < WORTH_A_THREAD:
            return watch.sees_news(samples)
        has_news = self._threads.submit(watch.sees_news, samples)
        others = self._threads.map(lambda track: track.feed(samples, origin, None), ahead[1:])
        ahead[0].feed(samples, origin, None)
        list(others)
        return has_news.result()


class _Step:
    """Positions are within the window, except a track's, which count from the stream's start."""

    def __init__(self, survey: Survey, samples: Samples, origin: int, is_final: bool) -> None:
        self._survey, self._options = survey, survey.options
        self._samples, self._origin, self._is_final = samples, origin, is_final
        self._explainer = Explainer(
            samples, survey.options, survey.sample_rate, survey.acquaintances
        )
        self._horizon = len(samples) if is_final else int(len(samples) * (1 - HELD_BACK))
        self._are_symbols = survey.options.symbol_rate == survey.sample_rate
        self._window = Window(samples)
        self.spent = self._horizon
        self.pieces: list[Piece] = []
        self.claims = list(survey.ended)
        self.is_eventful = False  # something began, ended or had to wait

    def take(self, has_news: bool) -> None:
        ongoing, self._survey.tracks = self._survey.tracks, []
        emissions = self._detect() if has_news else None
        for track in ongoing:
            stop = len(self._samples) if emissions is None else self._end_of(track, emissions)
            self._carry_on(track, stop)
        if emissions is None and self.is_eventful:
            emissions = self._detect()
        if emissions is not None:
            unclaimed = [part for emission in emissions for part in self._unclaimed(emission)]
            self._acquire([part for emission in unclaimed for part in self._worth_a_look(emission)])

    def _detect(self) -> list[Emission]:
        options, everything = self._options, whole_band(self._samples)
        if everything.power == 0 or (len(self._samples) < FEWEST_SAMPLES and not self._are_symbols):
            return []
        if self._are_symbols:
            return [everything]
        if options.discriminator:
            return detect_quieting(self._samples)
        emissions = detect(self._window)
        if self._is_one_voice and emissions:
            return self._one_voice(emissions)
        return list(filter(self._is_wanted, emissions)) or [everything]

    @property
    def _is_one_voice(self) -> bool:
        return bool(self._options.scheme) and self._options.schemes[0].is_analog

    def _one_voice(self, emissions: list[Emission]) -> list[Emission]:
        """With an analog scheme given, all within earshot of its carrier is its message."""
        rate, carrier = self._survey.sample_rate, self._options.carrier
        middle = (
            max(emissions, key=lambda e: e.energy).centre if carrier is None else carrier / rate
        )
        near = [emission for emission in emissions if emission.holds(middle, VOICE_HZ / rate)]
        return [reduce(Emission.joined, near[1:], replace(near[0], parts=()))] if near else []

    def _is_wanted(self, emission: Emission) -> bool:
        carrier = self._options.carrier
        if carrier is None or self._is_one_voice:
            return True
        # The carrier of one sideband lies beside its band.
        return emission.holds(carrier / self._survey.sample_rate, 0.6 * emission.width)

    def _carry_on(self, track: Track, stop: int) -> None:
        track.windows += 1
        is_due = track.windows & (track.windows - 1) == 0
        if is_due and not track.signal.verdict.is_modulated:
            signal = self._explainer.again(track.signal, track.delivered - self._origin, stop)
            if signal.verdict.is_modulated:
                self._close(track, track.delivered)
                return
        self._run(track, stop)

    def _end_of(self, track: Track, emissions: list[Emission]) -> int:
        """Where the track's signal stops: at the window's end if it does not."""
        core, begin = track.signal.core, max(track.delivered - self._origin, 0)
        if not emissions:
            return begin
        if self._options.discriminator:
            return _end_of_stretch(emissions[0], begin, track.longest_silence)
        if not core.noise:
            parts = [part for emission in emissions for part in emission.parts or (emission,)]
            return next((part.stop for part in parts if part.start <= begin < part.stop), begin)
        window = self._window
        samples, step = window.baseband(core.low, core.high)
        level = core.power / core.width / (2 if window.is_real else 1)
        is_speech = track.signal.verdict.name in ("dsb", "usb", "lsb")
        pause = PAUSE_SECONDS * self._survey.sample_rate if is_speech else track.longest_silence
        end = begin
        for first, stop in find_bursts(samples, max(core.noise, FAINTEST_FADE * level)):
            if first * step <= end + pause + window.hop:
                end = max(end, len(window) if stop == len(samples) else round(stop * step))
        return len(window) if end + pause > len(window) and not self._is_final else end

    def _unclaimed(self, emission: Emission) -> list[Emission]:
        """What is left of an emission beside the signals already followed."""
        if emission.length * emission.width < (2 if self._are_symbols else FEWEST_DIMENSIONS):
            return []
        claim = next((claim for claim in self.claims if claim.overlaps(emission)), None)
        if claim is None:
            return [emission]
        around = (emission.during(0, claim.start), emission.during(claim.stop, emission.stop))
        beside = [
            replace(part, is_on_skirt=True).during(claim.start, claim.stop)
            for part in emission.parts
        ]
        return [left for part in (*around, *beside) for left in self._unclaimed(part)]

    def _acquire(self, emissions: list[Emission]) -> None:
        floors = self._survey.floors
        signals, noises = take_census(
            self._explainer, [e for e in emissions if not self._must_wait(e)], self.claims
        )
        # A discriminator's signal is quieter than its hiss, so power tells nothing there.
        for noise in [] if self._options.discriminator else noises:
            if noise.length > ENOUGH_TO_ACQUIRE * len(self._samples) and not _floor_of(
                noise, floors
            ):
                floors.append(_Floor(replace(noise, parts=()), windows=1))
        for signal in sorted(signals, key=lambda signal: signal.emission.start):
            if self._is_wanted(signal.core) and not self._must_wait(signal.emission):
                self._follow(self._explainer.opening(signal))

    def _worth_a_look(self, emission: Emission) -> list[Emission]:
        """The emission; or its parts, if its band has lately been found to hold only noise."""
        floor = _floor_of(emission, self._survey.floors)
        if floor is None or emission.length <= ENOUGH_TO_ACQUIRE * len(self._samples):
            return [emission]
        floor.windows += 1
        is_as_before = emission.power < 2 * floor.emission.power or emission.parts
        is_due = floor.windows & (floor.windows - 1) == 0 and floor.windows > 2
        return list(emission.parts) if is_as_before and not is_due else [emission]

    def _must_wait(self, emission: Emission) -> bool:
        is_late = emission.start > len(self._samples) * (1 - ENOUGH_TO_ACQUIRE)
        if not (is_late and emission.stop > self._horizon):
            return False
        self.spent = min(self.spent, emission.start - len(self._samples) // 64)
        self.is_eventful = True
        return True

    def _follow(self, signal: Signal) -> None:
        """Follows a signal, and whatever takes over from it within its emission."""
        self.is_eventful |= signal.emission.start > 0
        track = Track(
            next(self._survey.numbers), signal, self._samples, self._origin, self._options
        )
        cut = self._run(track, signal.emission.stop)
        if cut is not None:
            rest = replace(signal.emission, parts=()).during(cut, signal.emission.stop)
            self._acquire(self._unclaimed(remainder(self._window, rest)))

    def _run(self, track: Track, stop: int) -> int | None:
        """Demodulates up to `stop`; if another scheme takes over earlier, says where."""
        origin = self._origin
        has_ended = self._is_final or stop < len(self._samples)
        track.feed(self._samples, origin, origin + stop if has_ended else None)
        takeover = find_takeover(
            track, self._explainer, origin, stop if has_ended else self._horizon
        )
        if takeover and takeover.before:
            self._follow(takeover.before)
        elif takeover:
            if not takeover.is_void:
                self._close(track, origin + takeover.position, is_cut=True)
        elif has_ended:
            self._close(track, origin + stop)
        else:
            self.pieces.append(track.deliver(origin + self._horizon, is_last=False))
            self._survey.tracks.append(track)
            self.claims.append(track.extent(origin, origin + len(self._samples)))
        return takeover.position if takeover else None

    def _close(self, track: Track, stop: int, is_cut: bool = False) -> None:
        self.pieces.append(track.deliver(stop, is_last=True, is_cut=is_cut))
        self.claims.append(track.extent(self._origin, stop))
        self.is_eventful = True


def _end_of_stretch(audio: Emission, begin: int, longest_run: float) -> int:
    """Its parts are loud and quiet by turns; a short one is only a run in the payload."""
    lasting = [
        (place, part)
        for place, part in enumerate(audio.parts)
        if part.stop > begin and part.length > longest_run
    ]
    return next((part.start for place, part in lasting if (place - lasting[0][0]) % 2), audio.stop)


def _floor_of(emission: Emission, floors: list[_Floor]) -> _Floor | None:
    return next((floor for floor in floors if floor.emission.has_band_of(emission)), None)
