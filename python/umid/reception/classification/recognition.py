"""Whether real samples are a receiver's audio. Both readings are tried, and evidence decides."""

from dataclasses import replace

from ...modems.options import Options
from ..detection.window import Window
from .classifier import Classifier
from .window_signals import classify_all

# Audio comes from a sound card, or from a program that imitates one.
FASTEST_AUDIO_RATE = 400e3
# The cycles of a keyed tone are levels too, so levels must explain this many times more.
AUDIO_ODDS = 1.5


def may_be_audio(window: Window, options: Options, sample_rate: float) -> bool:
    is_open = options.recognise_audio and not options.discriminator and options.carrier is None
    is_sampled = options.symbol_rate != sample_rate and sample_rate <= FASTEST_AUDIO_RATE
    return window.is_real and is_open and is_sampled


def recognised(window: Window, options: Options, sample_rate: float) -> Options:
    """The options under which the window's signals are best explained."""
    as_audio = replace(options, discriminator=True)
    levels = _evidence(window, as_audio, sample_rate)
    return as_audio if levels and levels > AUDIO_ODDS * _evidence(window, options, sample_rate) else options


def _evidence(window: Window, options: Options, sample_rate: float) -> float:
    classifier = Classifier(window, options, sample_rate)
    signals, _ = classify_all(classifier, classifier.reader.detect(window), [])
    return sum(signal.evidence for signal in signals if signal.is_firm)
