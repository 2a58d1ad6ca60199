"""Whether real samples are a receiver's audio. Both readings are tried, and evidence decides."""

from dataclasses import replace

from ...dsp.spectra import mean_power
from ...modems.options import Options
from ..detection.emission import Emission
from ..detection.window import Window
from .classifier import Classifier
from .recent import RecentEmitters
from .repeats import BEYOND_HELP
from .signal import RATE_TOLERANCE, Signal, reaches_down
from .window_signals import classify_all

# Audio comes from a sound card, or from a program that imitates one.
FASTEST_AUDIO_RATE = 400e3
# The cycles of a keyed tone are levels too, so levels must explain this many times more.
AUDIO_ODDS = 1.5
# Levels are quieter than a receiver's hiss, but have at least this part of the mean power.
FAINTEST_LEVELS = 0.003


def may_be_audio(window: Window, options: Options, sample_rate: float) -> bool:
    is_open = options.recognise_audio and not options.discriminator and options.carrier is None
    is_sampled = options.symbol_rate != sample_rate and sample_rate <= FASTEST_AUDIO_RATE
    return window.is_real and is_open and is_sampled


def recognised(waveform: Classifier, recent: RecentEmitters) -> Classifier:
    """One for audio, if levels are found that the same stretch as a waveform does not rival."""
    window, options, sample_rate = waveform.window, waveform.options, waveform.sample_rate
    audio = Classifier(window, replace(options, discriminator=True), sample_rate, recent)
    faintest = FAINTEST_LEVELS * mean_power(window.samples)
    signals, _ = classify_all(audio, _possible_levels(audio, faintest), [])
    named = (signal for signal in signals if signal.is_named)
    firm = (s for s in named if not s.may_be_cycles and s.emission.power > faintest)
    levels = max(firm, key=lambda signal: signal.evidence, default=None)
    if levels is None:
        return waveform
    rival = _as_waveform(levels, Classifier(window, replace(options, layers=0), sample_rate))
    return waveform if AUDIO_ODDS * rival > levels.evidence else audio


def _possible_levels(audio: Classifier, faintest: float) -> list[Emission]:
    """The stretches that are loud enough, and whose spectrum reaches down towards 0 Hz."""

    def is_possible(emission: Emission) -> bool:
        return emission.power > faintest and reaches_down(audio.bands(emission)[0])

    found: list[Emission] = []
    for whole in audio.reader.detect(audio.window):
        parts = tuple(filter(is_possible, whole.parts))
        found += [replace(whole, parts=parts)] if is_possible(whole) else parts
    return found


def _as_waveform(levels: Signal, classifier: Classifier) -> float:
    """The evidence of the same stretch. Levels that may be a tone's cycles get the full search."""
    is_sure = levels.verdict.named_chance > BEYOND_HELP
    if is_sure and reaches_down(levels.peak):
        return 0.0  # A carrier's sidebands would fold at 0 Hz.
    signals = [classifier.signal(levels.emission)]
    is_doubtful = not is_sure or levels.peak.low > levels.peak.high / 3
    if is_doubtful and not signals[0].is_solid:
        signals, _ = classify_all(classifier, classifier.reader.detect(classifier.window), [])
    return sum(signal.evidence for signal in signals if signal.is_solid and not _is_folded(signal))


def _is_folded(signal: Signal) -> bool:
    """One sideband of levels is also psk2, on a carrier of half their rate."""
    fit = signal.verdict.fit
    return 2 * (fit.carrier or 0) < (1 + RATE_TOLERANCE) * (fit.symbol_rate or 0)
