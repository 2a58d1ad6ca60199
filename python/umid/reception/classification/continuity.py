"""One transmission is one report: its preamble, idle time and ragged ends belong to it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..detection.emission import Emission
from ..detection.timeline import Timeline
from .signal import Signal

# A transmitter keeps its power within this factor.
POWER_RATIO = 4.0
# Edges are placed to within this many independent samples of the narrower band.
SLACK = 32
# A fade may hide a signal for this many.
BREAK = 128
# What is this much shorter, or narrower, than a named signal beside it says too little to differ.
MINOR = 1 / 3
# A pulse code may have no single chip, and its stretches then fit chips this far apart.
CHIP_RATIO = 1.5


def absorbed(signals: list[Signal], sample_rate: float) -> list[Signal]:
    """The signals, each named one stretched over those that continue it."""
    ranked, kept = sorted(signals, key=lambda signal: -signal.evidence), []
    left, timeline = dict(enumerate(ranked)), Timeline([signal.emission for signal in ranked])

    def near(signal: Signal, slack: float) -> Iterator[int]:
        return (place for place in timeline.places(signal.emission, slack) if place in left)

    for rank, signal in enumerate(ranked):
        if not left.pop(rank, None):
            continue
        pause = signal.verdict.longest_pause * sample_rate
        reach = pause + SLACK * 8 / signal.core.width
        while signal.is_named and (
            sequels := [n for n in near(signal, reach) if _continues(left[n], signal, pause)]
        ):
            own, other = signal.emission, left.pop(sequels[0]).emission
            span = replace(own, start=min(own.start, other.start), stop=max(own.stop, other.stop))
            signal = replace(signal, emission=span)
        kept.append(signal)
        for place in near(signal, 0) if signal.is_solid else ():
            if _is_inside(left[place], signal):
                del left[place]
    return kept


def _is_inside(part: Signal, signal: Signal) -> bool:
    """Whether it is one of the signal's own tones, subcarriers or symbols."""
    is_during = part.emission.shared_time(signal.emission) > 0.8 * part.emission.length
    is_within = is_during and part.core.shared_band(signal.core) > 0.8 * part.core.width
    return is_within and part.core.power < POWER_RATIO * signal.core.power


def _continues(part: Signal, signal: Signal, pause: float) -> bool:
    if part.core.shared_band(signal.core) < -signal.core.width:
        return False
    whole = replace(signal.core, start=signal.emission.start, stop=signal.emission.stop)
    if not part.is_named:
        return _is_sequel(part, whole, pause)
    if part.shares_clock(signal) and part.core.width < MINOR * whole.width:
        # A tone that outlasts the others in a fade.
        return part.emission.shared_time(whole) > 0 and whole.holds(
            part.core.centre, part.core.width
        )
    is_as_strong = 1 / POWER_RATIO < part.core.power / whole.power < POWER_RATIO
    is_same = part.resembles(signal) if part.verdict.has_symbols else part.name == signal.name
    if part.verdict.fit.is_on_off and signal.verdict.fit.is_on_off:
        slower, faster = sorted(each.verdict.fit.symbol_rate or 0 for each in (part, signal))
        is_same = is_same or faster < CHIP_RATIO * slower
    is_in_band = part.core.shared_band(whole) > 0.6 * min(whole.width, part.core.width)
    is_soon = -part.emission.shared_time(whole) < pause + BREAK / whole.width
    return is_same and is_as_strong and is_in_band and is_soon


def _is_sequel(part: Signal, whole: Emission, pause: float = 0.0) -> bool:
    """Whether it lies in the other's band, just before or after it, and could be more of it."""
    gap, own = -part.emission.shared_time(whole), part.core
    slack = SLACK / max(min(own.width, whole.width), whole.width / 8)
    if not -slack < gap < pause + slack or not whole.holds(own.centre, whole.width / 8):
        return False
    is_minor = own.length < MINOR * whole.length or own.width < MINOR * whole.width
    is_within = own.width < whole.width / MINOR or own.length * whole.width < SLACK
    is_as_strong = whole.power / POWER_RATIO < own.power or pause or own.length < slack
    return is_minor and is_within and own.power < POWER_RATIO * whole.power and bool(is_as_strong)


def is_tail(part: Signal, followed: Sequence[Emission]) -> bool:
    """Whether it is only the end of a signal that has been reported."""
    is_loose = not part.is_named
    return is_loose and any(e.start < part.emission.start and _is_sequel(part, e) for e in followed)
