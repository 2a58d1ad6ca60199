"""Whether an emission is one signal, or a floor with signals on it. Evidence decides."""

from functools import cache

import numpy as np

from ...schemes import CARRIER, UNKNOWN
from ..detection.emission import Emission
from .classifier import Classifier
from .neighbours import neighbours
from .signal import Signal

# The strongest few parts in each band speak for the rest.
PARTS_TRIED, MOST_PARTS_TRIED = 3, 12
# A named burst this many times above what it stands on makes that a floor, whatever it is.
TOWERING = 30.0
PREFERENCE_FOR_WHOLE, RIPPLE = 1.1, 2.0
# A model of the whole also earns what switching on and off explains, as no burst's does.
SWITCHING_DISCOUNT = 0.3
# Without a name, what is always there and takes this part of the band is the receiver's noise.
WIDEST_UNKNOWN = 0.7


def whole_or_parts(classifier: Classifier, emission: Emission) -> list[Signal]:
    named = cache(classifier.signal)
    parts = sorted(emission.parts, key=lambda part: -part.energy)

    def resolved(chosen: list[Emission]) -> list[Signal]:
        signals = _without_overlaps([named(part) for part in chosen])
        return [
            s for s in signals if s.verdict.is_modulated or classifier.reader.power_shows_signals
        ]

    bursts = [named(part) for part in parts[:PARTS_TRIED] if _is_burst(part, emission)]
    if emission.noise and any(burst.is_solid and burst.band_snr > TOWERING for burst in bursts):
        return resolved(parts)

    whole = classifier.signal(emission)
    if _is_false_alarm(whole, classifier):
        return []
    if whole.is_solid:
        # The middle of a named signal is no other signal, nor is a ripple on its skirt.
        middle = whole.core.width / 4
        parts = [p for p in parts if _is_burst(p, emission) or p.shared_band(whole.core) < middle]
        parts = [part for part in parts if part.power > RIPPLE * part.noise * part.width]
    if whole.verdict.has_symbols:
        # Nor is its own carrier.
        carrier = (whole.verdict.fit.carrier or 0) / classifier.sample_rate
        parts = [p for p in parts if _is_burst(p, emission) or not p.holds(carrier)]
    tried: list[Signal] = []
    for part in parts[:MOST_PARTS_TRIED]:
        # In a discriminator's audio the strongest parts are the hiss.
        peers = [s for s in tried if s.emission.shared_band(part) > 0 and emission.noise]
        if len(peers) < PARTS_TRIED:
            tried.append(named(part))
    if _explain_more(tried, parts, whole):
        return resolved(parts)
    if whole.name != UNKNOWN or whole.verdict.has_symbols:
        beside = resolved([part for part in parts if part.shared_band(whole.core) < 0])
        return [whole, *(signal for signal in beside if signal.stands_out)]
    if _is_noise(whole, classifier):
        return [signal for signal in tried if signal.name == CARRIER]
    return neighbours(classifier, whole) or [whole]


def _is_burst(part: Emission, whole: Emission) -> bool:
    return part.length < 0.9 * whole.length


def _explain_more(tried: list[Signal], parts: list[Emission], whole: Signal) -> bool:
    """The parts not tried are taken to be as well explained, for their energy, as the rest."""
    share = sum(s.emission.energy for s in tried) / (sum(part.energy for part in parts) or 1)
    needed = whole.evidence * share * PREFERENCE_FOR_WHOLE
    burst = next((s for s in tried if s.is_solid and _is_burst(s.emission, whole.emission)), None)
    if burst and not burst.resembles(whole):
        needed *= SWITCHING_DISCOUNT
    return sum(signal.evidence for signal in tried) > needed


def _without_overlaps(signals: list[Signal]) -> list[Signal]:
    """Where two overlap, the one that is better explained."""
    kept: list[Signal] = []
    for signal in sorted(signals, key=lambda signal: -signal.evidence):
        if not any(other.core.mostly_overlaps(signal.core) for other in kept):
            kept.append(signal)
    return kept


def _is_false_alarm(signal: Signal, classifier: Classifier) -> bool:
    """Faint symbols in a flat spectrum: real ones would fill the band, or have been detected."""
    options = classifier.options
    is_unprompted = classifier.reader.power_shows_signals and not (
        options.scheme or options.symbol_rate
    )
    is_faint = signal.verdict.has_symbols and not signal.is_solid
    return is_unprompted and is_faint and not signal.emission.noise


def _is_noise(signal: Signal, classifier: Classifier) -> bool:
    band = 1.0 if np.iscomplexobj(classifier.samples) else 0.5
    is_everywhere = (
        signal.core.width > WIDEST_UNKNOWN * band or not classifier.reader.power_shows_signals
    )
    return is_everywhere and signal.emission.length == len(classifier.samples)
