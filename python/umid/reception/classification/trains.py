"""Where a train of pulses starts and stops. On-off keying explains silence, so no fit shows it."""

from dataclasses import replace

from ..detection.emission import Emission
from ..detection.search import bursts_of
from .classifier import Classifier
from .signal import TOWERING, Signal

# Independent samples in a chip, where its pulses are sought.
CHIP_SAMPLES = 12


def without_idle_time(classifier: Classifier, whole: Signal) -> list[Signal]:
    """The signal's trains, if it is idle for longer than its code pauses."""
    if not (whole.is_solid and whole.verdict.fit.is_on_off and whole.band_snr > TOWERING):
        return [whole]
    bursts = bursts_of(
        classifier.window, whole.emission, _pulse_band(whole, classifier.sample_rate)
    )
    trains = as_trains(bursts, whole, classifier.sample_rate)
    idle = whole.emission.length - sum(train.length for train in trains)
    if not trains or idle < whole.verdict.longest_pause * classifier.sample_rate:
        return [whole]
    signals = [signal for signal in map(classifier.signal, trains) if signal.verdict.has_symbols]
    alike = sum(signal.evidence for signal in signals if signal.resembles(whole))
    return signals if alike > sum(signal.evidence for signal in signals) / 2 else [whole]


def _pulse_band(whole: Signal, sample_rate: float) -> Emission:
    """In the peak alone a lone pulse is one sample, which is too little to count as a burst."""
    peak, core = whole.peak, whole.core
    reach = CHIP_SAMPLES / 2 * (whole.verdict.fit.symbol_rate or 0) / sample_rate
    low, high = max(peak.centre - reach, core.low), min(peak.centre + reach, core.high)
    return replace(peak, low=min(low, peak.low), high=max(high, peak.high))


def as_trains(parts: list[Emission], burst: Signal, sample_rate: float) -> list[Emission]:
    """The bursts of a pulse code joined across its pauses, in which lone pulses may lie."""
    if not burst.verdict.fit.is_on_off:
        return parts
    pause = burst.verdict.longest_pause * sample_rate
    trains: list[Emission] = []
    recent: list[int] = []
    for part in sorted(parts, key=lambda part: part.start):
        recent = [n for n in recent if trains[n].stop + pause > part.start]
        near = (n for n in recent if trains[n].shared_time(part) <= 0)
        place = next((n for n in near if trains[n].has_band_of(part)), None)
        if place is None or not part.holds(burst.peak.centre):
            recent.append(len(trains))
            trains.append(part)
        else:
            trains[place] = trains[place].joined(part)
    return trains
