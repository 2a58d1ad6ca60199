"""What a modulated carrier's message holds decides what the signal is called."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ...dsp.statistics import logistic
from ...modems.options import Options
from ...modems.protocol import Family
from ...modems.segment import Input, Segment
from ...schemes import UNKNOWN
from ..detection.window import Window
from .selection import TEMPERING, Verdict
from .signal import SURE, Signal

if TYPE_CHECKING:
    from .classifier import Classifier

# The strongest few emissions in a message speak for it.
INNER_EMISSIONS = 3


def may_hold_more(classifier: Classifier, signal: Signal) -> bool:
    """A deep subcarrier passes for keying, but then a carrier's model is a close rival."""
    verdict = signal.verdict
    is_close = verdict.nats.get(_best_carrier(verdict), 0) > verdict.nats.get(verdict.name, 0) / 2
    return (verdict.has_symbols and is_close) or not classifier.is_explained(signal)


def by_message(classifier: Classifier, signal: Signal, options: Options) -> Signal:
    """Demodulate, then ask again: a signal in the message adds its evidence to the carrier's.

    Levels on a clock there mean that the carrier was keyed, and hand over the clock.
    """
    verdict = signal.verdict
    name = _best_carrier(verdict)
    fit = verdict.fits.get(name, verdict.fit)
    # Any envelope holds something, so the carrier's own model must explain much as well.
    least = Family.solid_margin * len(fit.segment) * fit.segment.bandwidth
    if verdict.nats.get(name, 0) <= least or (message := fit.message()) is None:
        return signal
    found = _signals_in(message, options.inner, type(classifier))
    inner = max(found, key=lambda each: each.evidence, default=None)
    if inner is None:
        return signal
    # A line code or an idle pattern passes for a subcarrier, but gains little by that.
    rivals = (each for each in found if each.evidence > inner.evidence / 2 and _is_levels(each))
    if not fit.level_names and any(map(signal.shares_clock, rivals)):
        return signal
    if _is_levels(inner) and not fit.level_names:
        if options.symbol_rate or verdict.fit.is_conclusive:
            return signal
        keyed = classifier.on_clock(signal.emission, inner)
        return keyed if keyed.is_solid else replace(signal, verdict=verdict.without(name))
    is_contested = verdict.has_symbols and verdict.name != UNKNOWN
    rival = verdict.nats.get(verdict.name, 0) if is_contested else 0
    lead = verdict.nats[name] + inner.evidence - rival
    if lead <= 0:
        return signal
    chance = inner.verdict.named_chance * logistic(TEMPERING * lead)
    return replace(signal, verdict=verdict.with_inner(name, chance, inner.evidence))


def _best_carrier(verdict: Verdict) -> str:
    """The likeliest name of a modulated carrier; empty if there is none."""
    names = (name for name, fit in verdict.fits.items() if fit.has_carrier)
    return max(names, key=lambda name: verdict.nats.get(name, 0), default="")


def _is_levels(signal: Signal) -> bool:
    return signal.verdict.fit.segment.input is Input.LEVELS


def _signals_in(message: Segment, options: Options, make: type[Classifier]) -> list[Signal]:
    """The strongest digital signals in a message: on subcarriers, or as levels."""
    window = Window(message.samples.real.copy())
    found: list[Signal] = []
    for reading in (options, replace(options, discriminator=True)):
        classifier = make(window, reading, message.sample_rate)
        emissions = [e for whole in classifier.reader.detect(window) for e in (whole, *whole.parts)]
        strongest = sorted(emissions, key=lambda emission: -emission.energy)[:INNER_EMISSIONS]
        found += map(classifier.signal, strongest)
    return [
        signal
        for signal in found
        if signal.is_solid and not signal.may_be_cycles and signal.verdict.named_chance > SURE
    ]
