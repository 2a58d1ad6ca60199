"""What a modulated carrier's message holds decides what the signal is called."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from ...dsp.statistics import logistic
from ...modems.options import Options
from ...modems.protocol import Family
from ...modems.segment import Input
from ...schemes import UNKNOWN
from ..detection.window import Window
from .confidence import CLEAN_SNR, WOBBLE_NATS
from .selection import TEMPERING, Verdict
from .signal import SURE, Signal

if TYPE_CHECKING:
    from .classifier import Classifier

# The strongest few emissions in a message speak for it.
INNER_EMISSIONS = 3
GLANCED_SAMPLES = 4096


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
    least = max(Family.solid_margin * len(fit.segment) * fit.segment.bandwidth, WOBBLE_NATS)
    if verdict.nats.get(name, 0) <= least or (message := fit.message()) is None:
        return signal
    window, make = Window(message.samples.real.copy()), type(classifier)
    as_audio = replace(options.inner, discriminator=True)
    # A clean signal shows its levels in a part of the message.
    is_clean = (verdict.fit.snr or 0) > CLEAN_SNR and len(window) > 2 * GLANCED_SAMPLES
    for heard in [Window(window.samples[:GLANCED_SAMPLES]), window][not is_clean :]:
        levels = _signals_in(make(heard, as_audio, message.sample_rate))
        own = [] if fit.level_names else list(filter(signal.shares_clock, levels))
        if any((each.verdict.fit.snr or 0) > CLEAN_SNR for each in own):
            return signal
    found = _signals_in(make(window, options.inner, message.sample_rate)) + levels
    inner = max(found, key=lambda each: each.evidence, default=None)
    # A line code or an idle pattern passes for a subcarrier, but gains little by that.
    if inner is None or any(each.evidence > inner.evidence / 2 for each in own):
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


def _signals_in(classifier: Classifier) -> list[Signal]:
    """The strongest digital signals in a message."""
    wholes = classifier.reader.detect(classifier.window)
    emissions = [emission for whole in wholes for emission in (whole, *whole.parts)]
    strongest = sorted(emissions, key=lambda emission: -emission.energy)[:INNER_EMISSIONS]
    found = map(classifier.signal, strongest)
    return [
        signal
        for signal in found
        if signal.is_solid and not signal.may_be_cycles and signal.verdict.named_chance > SURE
    ]
