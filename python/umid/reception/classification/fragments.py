"""The words of ssb, the tones of weak FSK and a test tone's lines have a name only together."""

from collections.abc import Iterator
from functools import reduce

from ...modems.analog.sideband import PAUSE_SECONDS, SPEECH_BANDWIDTH_HZ
from ...schemes import CARRIER
from ..detection.emission import Emission
from .classifier import Classifier
from .signal import Signal

# Tones lie up to this many of their own widths apart.
TONE_GAP = 3.0
JOINED_TIME_BANDWIDTH, MOST_FRAGMENTS = 200, 64


def joined(classifier: Classifier, signals: list[Signal]) -> list[Signal]:
    loose = [
        signal for signal in signals if not signal.is_solid and not signal.verdict.fit.has_carrier
    ]
    loose = sorted(loose, key=lambda signal: -signal.emission.energy)[:MOST_FRAGMENTS]
    for group in _groups(loose, classifier.sample_rate):
        hull = reduce(Emission.joined, (signal.emission for signal in group))
        if len(group) < 2 or hull.length * hull.width < JOINED_TIME_BANDWIDTH:
            continue
        covered = [
            signal for signal in signals if signal in group or hull.mostly_overlaps(signal.core)
        ]
        if any(signal.is_solid and signal.core.power > hull.power for signal in covered):
            continue
        whole = classifier.signal(hull)
        # Any two lines are dsb of a tone, and any three unequal ones ssb.
        if any(signal.name == CARRIER for signal in group) and not whole.verdict.fit.has_carrier:
            continue
        if whole.evidence > sum(signal.evidence for signal in covered) / 2:
            signals = [whole, *(signal for signal in signals if signal not in covered)]
    return signals


def _groups(loose: list[Signal], sample_rate: float) -> Iterator[list[Signal]]:
    while loose:
        group, loose = loose[:1], loose[1:]
        for member in group:
            near = [s for s in loose if _are_near(s.emission, member.emission, sample_rate)]
            group += near
            loose = [signal for signal in loose if signal not in near]
        yield group


def _are_near(one: Emission, other: Emission, sample_rate: float) -> bool:
    voice = SPEECH_BANDWIDTH_HZ[1] / sample_rate
    if max(one.width, other.width) < 2 * voice and one.shared_band(other) > -voice / 4:
        return one.shared_time(other) > -PAUSE_SECONDS * sample_rate
    is_coextensive = one.shared_time(other) > 0.8 * max(one.length, other.length)
    return is_coextensive and one.shared_band(other) > -TONE_GAP * min(one.width, other.width)
