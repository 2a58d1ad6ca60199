"""One step along the stream: carry on the signals that are known, then find new ones."""

from dataclasses import replace
from itertools import count

from ..arrays import Samples
from ..modems.options import Options
from .classification.classifier import Classifier
from .classification.recent import RecentEmitters
from .classification.recognition import may_be_audio, recognised
from .classification.window_signals import classify_all
from .detection.emission import Emission
from .detection.noise_bands import NoiseBands
from .detection.search import remainder
from .detection.watch import Watch
from .detection.window import Window
from .inputs import reader_for
from .report import Piece
from .tracking.ahead import LookAhead
from .tracking.follower import Follower
from .tracking.track import Track

# This part of each window is searched again in the next, so that an end or a change near its
# edge is seen before the symbols there are given out.
HELD_BACK = 1 / 8
# A signal that is still on at the window's end waits for the next, unless it fills this part.
ENOUGH_TO_ACQUIRE = 1 / 2


class Survey:
    """What is known of a stream between windows."""

    def __init__(self, sample_rate: float, options: Options, strongest_only: bool) -> None:
        self._options, self._strongest_only = options, strongest_only
        self.reader = reader_for(options, sample_rate)
        self.tracks: list[Track] = []
        self.noise_bands = NoiseBands()
        self.ended: list[Emission] = []  # signals that reach into the next window, but no further
        self._recent_emitters = RecentEmitters()
        self.numbers = count()
        self._watch: Watch | None = None
        self._ahead = LookAhead()

    @property
    def is_calm(self) -> bool:
        return self._watch is not None

    def step(self, samples: Samples, origin: int, is_final: bool) -> tuple[list[Piece], int]:
        """The window's pieces, and how many of its samples are no longer needed."""
        classifier = self._classifier_for(Window(samples, is_final))
        has_turned = classifier.options.discriminator != self.reader.options.discriminator
        self.reader = classifier.reader
        step, watch = _Step(self, classifier, origin), self._watch
        has_changed = (
            is_final or not watch or self._ahead.sees_change(watch, self.tracks, samples, origin)
        )
        follower = step.take(has_changed, has_turned)
        self.tracks, claims, spent = follower.tracks, follower.claims, step.spent
        if is_final or follower.is_eventful or not self.reader.power_shows_signals:
            self._watch = None
        elif has_changed:
            self._watch = Watch(samples, claims, self._strongest_only)
        self.ended = [
            claim.delayed(-spent) for claim in claims if spent < claim.stop < len(samples)
        ]
        if is_final:
            self.noise_bands = NoiseBands()
        return follower.pieces, spent

    def _classifier_for(self, window: Window) -> Classifier:
        """Between transmissions, it chooses whether real samples are read as audio."""
        rate, recent = self.reader.sample_rate, self._recent_emitters
        is_busy = any(track.signal.is_solid for track in self.tracks)
        if is_busy or not may_be_audio(window, self._options, rate):
            return Classifier(window, self.reader.options, rate, recent)
        # A signal quiets an FM receiver, which the watch would not notice.
        self._watch = None
        return recognised(Classifier(window, self._options, rate, recent), recent)


class _Step:
    """Positions are within the window."""

    def __init__(self, survey: Survey, classifier: Classifier, origin: int) -> None:
        self._survey, self._classifier, self._reader = survey, classifier, classifier.reader
        self._window = window = classifier.window
        self._horizon = len(window) if window.is_final else int(len(window) * (1 - HELD_BACK))
        self._follower = Follower(window, origin, self._horizon, self._classifier, survey.numbers)
        self._follower.claims += survey.ended
        self.spent = self._horizon

    def take(self, has_changed: bool, has_turned: bool) -> Follower:
        emissions = self._reader.detect(self._window) if has_changed else None
        for track in self._survey.tracks:
            self._follower.carry_on(track, [] if has_turned else emissions)
        if emissions is None and self._follower.is_eventful:
            emissions = self._reader.detect(self._window)
        unclaimed = [part for emission in emissions or () for part in self._unclaimed(emission)]
        self._acquire([part for emission in unclaimed for part in self._worth_a_look(emission)])
        return self._follower

    def _unclaimed(self, emission: Emission) -> list[Emission]:
        """What is left of an emission beside the signals already followed."""
        if emission.length * emission.width < self._reader.least_time_bandwidth:
            return []
        claim = next((claim for claim in self._follower.claims if claim.overlaps(emission)), None)
        if claim is None:
            return [emission]
        around = (emission.during(0, claim.start), emission.during(claim.stop, emission.stop))
        beside = [
            replace(part, is_on_skirt=True).during(claim.start, claim.stop)
            for part in emission.parts
        ]
        return [left for part in (*around, *beside) for left in self._unclaimed(part)]

    def _acquire(self, emissions: list[Emission]) -> None:
        ready = [emission for emission in emissions if not self._must_wait(emission)]
        if not ready:
            return
        signals, noises = classify_all(self._classifier, ready, self._follower.claims)
        for noise in noises:
            if self._reader.power_shows_signals and self._is_lasting(noise):
                self._survey.noise_bands.add(noise)
        ordered = sorted(signals, key=lambda signal: signal.emission.start)
        wanted = [signal for signal in ordered if self._reader.is_wanted(signal.core)]
        for track in self._follower.opened([s for s in wanted if not self._must_wait(s.emission)]):
            self._follow(track)

    def _worth_a_look(self, emission: Emission) -> list[Emission]:
        bands = self._survey.noise_bands
        return bands.worth_a_look(emission) if self._is_lasting(emission) else [emission]

    def _is_lasting(self, emission: Emission) -> bool:
        return emission.length > ENOUGH_TO_ACQUIRE * len(self._window)

    def _must_wait(self, emission: Emission) -> bool:
        is_late = emission.start > len(self._window) * (1 - ENOUGH_TO_ACQUIRE)
        if not (is_late and emission.stop > self._horizon):
            return False
        self.spent = min(self.spent, emission.start - len(self._window) // 64)
        self._follower.is_eventful = True
        return True

    def _follow(self, track: Track) -> None:
        """Follows a signal, and whatever takes over from it within its emission."""
        signal, cut = track.signal, self._follower.begin(track)
        if cut is not None:
            rest = replace(signal.emission, parts=()).during(cut, signal.emission.stop)
            self._acquire(self._unclaimed(remainder(self._window, rest)))
