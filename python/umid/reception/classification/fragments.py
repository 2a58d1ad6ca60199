"""Words, tones, sidebands and subcarriers may be found apart, but have a name only together."""

from collections.abc import Callable, Iterator
from functools import partial, reduce

from ...modems.analog.sideband import PAUSE_SECONDS, SPEECH_BANDWIDTH_HZ
from ...schemes import CARRIER
from ..detection.emission import Emission
from .classifier import Classifier
from .signal import Signal

# Tones lie up to the first of these many of their own widths apart; halves of one band, the second.
TONE_GAP, NOTCH_GAP = 3.0, 0.25
JOINED_TIME_BANDWIDTH, MOST_FRAGMENTS = 200, 64
# So many of the strongest carriers are searched for sidebands.
MOST_CARRIERS = 3


def joined(classifier: Classifier, signals: list[Signal]) -> list[Signal]:
    for propose in (_sidebands, _loose_groups, _halves):
        strongest = sorted(signals, key=lambda signal: -signal.emission.energy)[:MOST_FRAGMENTS]
        for group in propose(strongest, classifier.sample_rate):
            if len(group) > 1 and all(signal in signals for signal in group):
                signals = _with_whole(classifier, signals, group)
    return signals


def _with_whole(classifier: Classifier, signals: list[Signal], group: list[Signal]) -> list[Signal]:
    hull = reduce(Emission.joined, (signal.emission for signal in group))
    covered = [signal for signal in signals if signal in group or hull.mostly_overlaps(signal.core)]
    is_dwarfed = any(s.is_solid and s.core.power > hull.power for s in covered if s not in group)
    if is_dwarfed or hull.length * hull.width < JOINED_TIME_BANDWIDTH:
        return signals
    whole = classifier.signal(hull)
    # Any two lines are dsb of a tone, and any three unequal ones ssb.
    is_fitting = whole.verdict.fit.has_carrier or not any(s.name == CARRIER for s in group)
    at_stake = group if whole.is_sure else covered
    is_firm = whole.is_solid or not any(signal.is_solid for signal in at_stake)
    if is_fitting and is_firm and whole.evidence > sum(signal.evidence for signal in covered) / 2:
        return [whole, *(signal for signal in signals if signal not in covered)]
    return signals


def _sidebands(signals: list[Signal], sample_rate: float) -> Iterator[list[Signal]]:
    """A carrier, and all that stands opposite something else around it."""
    for carrier in [signal for signal in signals if signal.name == CARRIER][:MOST_CARRIERS]:
        middle = (carrier.verdict.fit.carrier or 0) / sample_rate
        near = [s for s in signals if _are_coextensive(s.emission, carrier.emission)]
        group = [carrier]
        for side in (signal for signal in near if signal is not carrier):
            core = side.core
            mirror = core.mirrored(middle)
            opposite = (other.emission for other in near if other is not side)
            if any(other.shared_band(mirror) > core.width / 2 for other in opposite):
                group.append(side)
        yield group


def _loose_groups(signals: list[Signal], sample_rate: float) -> Iterator[list[Signal]]:
    """Each tone of FSK is also a carrier that comes and goes."""
    loose = [
        signal
        for signal in signals
        if not (signal.is_solid or signal.verdict.fit.has_carrier) or signal.verdict.fit.is_on_off
    ]
    return _groups(loose, partial(_are_near, sample_rate=sample_rate))


def _halves(signals: list[Signal], sample_rate: float) -> Iterator[list[Signal]]:
    """Many carriers are cut apart by an unused one, or by a notch of the channel."""

    def are_halves(one: Signal, other: Signal) -> bool:
        gap = NOTCH_GAP * min(one.core.width, other.core.width)
        is_beside = _are_coextensive(one.emission, other.emission)
        return (
            is_beside and one.resembles(other) and one.emission.shared_band(other.emission) > -gap
        )

    # A part of a signal has no steady envelope.
    solid = [signal for signal in signals if signal.is_solid]
    groups = (group for group in _groups(solid, are_halves) if len(group) > 1)
    return (group for group in groups if not any(map(_is_steady, group)))


def _is_steady(signal: Signal) -> bool:
    return signal.verdict.fit.segment.steadied.has_steady_envelope


def _groups(
    signals: list[Signal], are_near: Callable[[Signal, Signal], bool]
) -> Iterator[list[Signal]]:
    while signals:
        group, signals = signals[:1], signals[1:]
        for member in group:
            near = [signal for signal in signals if are_near(signal, member)]
            group += near
            signals = [signal for signal in signals if signal not in near]
        yield group


def _are_near(first: Signal, second: Signal, sample_rate: float) -> bool:
    one, other, voice = first.emission, second.emission, SPEECH_BANDWIDTH_HZ[1] / sample_rate
    if first.is_solid or second.is_solid:
        if one.shared_time(other) <= min(one.length, other.length) / 2:
            return False
        is_alike = first.verdict.fit.is_on_off == second.verdict.fit.is_on_off
        if first.is_sure and second.is_sure and not _are_coextensive(one, other):
            is_alike &= first.shares_clock(second)
        gap = TONE_GAP * max(first.core.width, second.core.width)
        return is_alike and -gap < one.shared_band(other) <= 0
    if max(one.width, other.width) < 2 * voice and one.shared_band(other) > -voice / 4:
        return one.shared_time(other) > -PAUSE_SECONDS * sample_rate
    gap = TONE_GAP * min(one.width, other.width)
    return _are_coextensive(one, other) and one.shared_band(other) > -gap


def _are_coextensive(one: Emission, other: Emission) -> bool:
    return one.shared_time(other) > 0.8 * max(one.length, other.length)
