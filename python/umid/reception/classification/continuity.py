"""One transmission is one report: its preamble, idle time and ragged ends belong to it."""

from collections.abc import Sequence
from dataclasses import replace

from ..detection.emission import Emission
from .signal import Signal

# A transmitter keeps its power within this factor.
POWER_RATIO = 4.0
# Edges are placed to within this many independent samples of the narrower band.
SLACK = 32
# What is this much shorter, or narrower, than a named signal beside it says too little to differ.
MINOR = 1 / 3


def absorbed(signals: list[Signal], sample_rate: float) -> list[Signal]:
    """The signals, each named one stretched over the unnamed ones that continue it."""
    loose = [signal for signal in signals if not signal.is_solid and not signal.is_sure]
    firm = [signal for signal in signals if signal not in loose]
    for place, signal in sorted(enumerate(firm), key=lambda pair: pair[1].emission.start):
        pause = signal.verdict.longest_pause * sample_rate
        while part := next((s for s in loose if continues(s, signal, pause)), None):
            loose.remove(part)
            spans = signal.emission, part.emission
            start, stop = min(e.start for e in spans), max(e.stop for e in spans)
            firm[place] = signal = replace(
                signal, emission=replace(spans[0], start=start, stop=stop)
            )
    return firm + loose


def continues(part: Signal, signal: Signal, pause: float) -> bool:
    whole = replace(signal.core, start=signal.emission.start, stop=signal.emission.stop)
    return is_sequel(part, whole, pause)


def is_sequel(part: Signal, whole: Emission, pause: float = 0.0) -> bool:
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
    is_loose = not part.is_solid and not part.is_sure
    return is_loose and any(e.start < part.emission.start and is_sequel(part, e) for e in followed)
