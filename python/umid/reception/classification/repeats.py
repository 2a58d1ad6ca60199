"""A burst too short to be sure of borrows the clock and the evidence of its repeats."""

import math
from dataclasses import replace
from itertools import islice

from ...schemes import UNKNOWN
from .classifier import Classifier
from .signal import Signal

# How often a burst on an emitter's frequency, at its power, is from some other transmitter.
OTHER_EMITTER_CHANCE = 0.05
# A clock that fewer than this share of the repeats show is a chance fit.
LEAST_SUPPORT = 1 / 8
BEYOND_HELP = 0.98
# So many of the repeats that are surest speak for all.
MOST_REPEATS = 8


def with_repeats(classifier: Classifier, signals: list[Signal]) -> list[Signal]:
    solid = sorted((s for s in signals if s.is_solid), key=lambda signal: -signal.evidence)
    return [
        s if s.verdict.confidence > BEYOND_HELP else _helped(classifier, s, solid, signals)
        for s in signals
    ]


def _helped(
    classifier: Classifier, signal: Signal, solid: list[Signal], signals: list[Signal]
) -> Signal:
    def is_repeat(other: Signal) -> bool:
        return other.core.is_like(signal.core) and other.core.shared_time(signal.core) <= 0

    clocked = list(filter(is_repeat, solid))
    # Counting stops once the repeats are so many that the clocked ones are a chance minority.
    too_many = math.ceil(len(clocked) / LEAST_SUPPORT)
    if not clocked or len(list(islice(filter(is_repeat, signals), too_many))) == too_many:
        return signal
    clearest = clocked[0]
    if not signal.shares_clock(clearest):
        retried = classifier.on_clock(signal.emission, clearest)
        signal = retried if retried.verdict.has_symbols else signal
    odds = signal.verdict.probabilities
    for repeat in islice(filter(clearest.shares_clock, clocked), MOST_REPEATS):
        theirs, other_emitter = repeat.verdict.probabilities, OTHER_EMITTER_CHANCE / len(odds)
        # A name that this burst could not earn leaves it unknown.
        theirs = theirs | {UNKNOWN: sum(p for name, p in theirs.items() if name not in odds)}
        odds = {name: p * (theirs.get(name, 0) + other_emitter) for name, p in odds.items()}
        total = sum(odds.values())
        odds = {name: chance / total for name, chance in odds.items()}
    if max(odds, key=odds.__getitem__) not in signal.verdict.fits:
        return signal
    return replace(signal, verdict=replace(signal.verdict, probabilities=odds))
