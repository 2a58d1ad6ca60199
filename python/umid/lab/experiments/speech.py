"""Speech as 4-bit Gray PCM over 16-QAM on a 500 kHz carrier, from a WAV or a built-in sound."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ...arrays import Bits, Floats, Samples
from ...dsp.pcm import MOST_BITS, UNIFORM, PcmDecoder, PcmEncoder
from ...dsp.pulses import RECTANGULAR, Pulse
from ...dsp.resampling import Mixer, Resampler, matched_bank
from ...dsp.spectra import TINY, decibels, mean_power
from ...errors import UmidError
from ...recordings import open_recording
from .. import panels, qam_figures, theory
from ..counting import Bench
from ..link import DECIBELS
from ..modem import Modem, whole, with_noise
from ..qam_figures import LEVEL_UNIT, SCHEME
from ..results import Results, Settings, setting

COUNTS_ERRORS = False
PEAK = 0.98
CHUNK_SAMPLES, MOST_SOUND_SAMPLES = 1 << 20, 1 << 24
SHOWN_SECONDS = 0.02

VOICE_RATE, VOWEL_SECONDS, PITCH_HZ, FORMANT_WIDTH_HZ = 16_000, 0.3, 120.0, 60.0
RISE_SAMPLES = 5
# The first two formants of a, e, i, o and u, in Hz.
VOWELS = ((730, 1090), (530, 1840), (270, 2290), (570, 840), (300, 870))


@dataclass(frozen=True)
class Parameters(Settings):
    sound: str = setting("", "FILE", "a WAV, FLAC or Ogg file (default: five synthetic vowels)")
    channel: str = setting("", "CHANNEL", "of that file, from 1 (default: one, or two mixed)")
    seconds: float = setting(30.0, "SECONDS", "of it to send, at the most", (0.01, 300))
    drawn_from: float = setting(0.0, "SECONDS", "where the 20 bits that are drawn start", (0, 300))
    pcm_rate: int = setting(16_000, "HZ", "in Hz", (1000, 48_000))
    bits: int = setting(4, "N", "a sample")
    law: str = setting(UNIFORM, "LAW", "uniform, mu-law or a-law")
    carrier: float = setting(500e3, "HZ", "in Hz")
    samples_per_symbol: int = setting(250, "N", "of the passband signal", (4, 10_000))
    ebn0: float = setting(12.0, "DB", "in dB", DECIBELS)


def run(chosen: Parameters, bench: Bench) -> Results:
    modem = Modem(SCHEME, pulse=RECTANGULAR, samples_per_symbol=chosen.samples_per_symbol)
    decoder = PcmDecoder(chosen.bits, chosen.law, gray=True)
    symbol_rate = chosen.pcm_rate * chosen.bits / modem.width
    sample_rate = symbol_rate * chosen.samples_per_symbol
    if not symbol_rate <= chosen.carrier <= sample_rate / 2 - symbol_rate:
        raise UmidError(
            f"the carrier must lie a symbol rate, {symbol_rate:.0f} Hz, clear of 0 and of the "
            f"Nyquist frequency, {sample_rate / 2:.0f} Hz; move it or raise --samples-per-symbol"
        )
    sound, rate, notices = _read(chosen) if chosen.sound else _vowels()
    sound = sound[: math.ceil(chosen.seconds * rate)]
    sound = sound * (PEAK / abs(sound).max())
    if round(chosen.drawn_from * chosen.pcm_rate) >= max(len(sound) * chosen.pcm_rate // rate, 1):
        raise UmidError(f"the sound ends after {len(sound) / rate:g} s; lower --drawn-from")
    finest = PcmEncoder(MOST_BITS, audio_rate=rate, pcm_rate=chosen.pcm_rate)
    original = whole(PcmDecoder(MOST_BITS), whole(finest, sound))
    bits = whole(PcmEncoder(chosen.bits, chosen.law, gray=True), original)

    carrier, esn0 = chosen.carrier / sample_rate, modem.esn0(chosen.ebn0)
    symbols = _send(modem, bits, carrier, esn0, bench.random("noise"), bench)
    decided = modem.decide(symbols)[: len(bits)]
    quantised, received = decoder.process(bits), decoder.process(decided)
    errors = int(np.count_nonzero(bits != decided))
    row = {
        "bit_rate": chosen.pcm_rate * chosen.bits,
        "bits": len(bits),
        "errors": errors,
        "ber": errors / len(bits),
        "theory": theory.bit_error_rate(SCHEME, esn0),
        "quantised_snr_db": _snr_db(original, quantised),
        "received_snr_db": _snr_db(original, received),
    }
    loudest = int(abs(original).argmax())
    near = slice(loudest, loudest + round(SHOWN_SECONDS * chosen.pcm_rate))
    time = np.arange(len(original)) / chosen.pcm_rate
    both = {"received": received[near], "original": original[near]}
    spread = symbols[:: len(symbols) // panels.CLOUD_SYMBOLS + 1]
    sounds = [
        panels.waveforms("Received sound", "time (s)", time, {"": received}),
        panels.waveforms("Its loudest part", "time (ms)", 1e3 * time[near], both),
        panels.constellation(
            f"qam16, Eb/N0 {chosen.ebn0:g} dB", SCHEME, LEVEL_UNIT * spread.conj()
        ),
    ]
    first = round(chosen.drawn_from * chosen.pcm_rate) * chosen.bits // modem.width * modem.width
    from_loudest = bits[loudest * chosen.bits // modem.width * modem.width :]
    figures = {
        "modulator": qam_figures.branches(modem, bits[first:], carrier, sample_rate),
        "speech": [qam_figures.signals(modem, from_loudest, carrier, sample_rate), sounds],
    }
    files = {"original": (original, chosen.pcm_rate), "received": (received, chosen.pcm_rate)}
    return Results({"link": [row]}, figures, dict(files), notices)


def _snr_db(original: Floats, copy: Floats) -> float:
    return decibels(mean_power(original) / (mean_power(copy - original) + TINY))


def _send(
    modem: Modem, bits: Bits, carrier: float, esn0: float, rng: Generator, bench: Bench
) -> Samples:
    """The soft symbols. The passband signal is far longer than the sound, so it goes in chunks."""
    period = modem.samples_per_symbol
    modulator, mixer = modem.modulator(carrier), Mixer(-carrier)
    matched = Resampler(matched_bank(Pulse(), period), period, (period - 1) / 2)

    def through(samples: Floats) -> Samples:
        return matched.process(mixer.process(with_noise(samples, period / esn0 / 2, rng)))

    at_once, symbols = CHUNK_SAMPLES // period * modem.width, []
    for start in range(0, len(bits), at_once):
        symbols.append(through(modulator.process(bits[start : start + at_once])))
        bench.progress("sending", start, len(bits))
    return math.sqrt(2) * np.concatenate([*symbols, through(modulator.flush()), matched.flush()])


def _read(chosen: Parameters) -> tuple[Floats, float, list[str]]:
    """The start of a sound, with two channels mixed into one; its rate; and notices."""
    path, seconds = chosen.sound, chosen.seconds
    recording = open_recording(path, channel=chosen.channel)
    if not recording.has_sample_rate:
        raise UmidError(f"{path}: it has no sample rate; give a WAV, FLAC or Ogg file")
    wanted = min(math.ceil(seconds * recording.sample_rate), MOST_SOUND_SAMPLES)
    chunks, count, notices = [], 0, []
    for chunk in recording.chunks():
        chunks.append(chunk.real + chunk.imag)
        if (count := count + len(chunk)) > wanted:
            kept = wanted / recording.sample_rate
            notices.append(f"{path}: only its first {kept:g} s are sent; see --seconds")
            break
    sound = np.concatenate(chunks)[:wanted]
    if not sound.any():
        raise UmidError(f"{path}: the part to send is silent; raise --seconds or give another file")
    return sound, recording.sample_rate, [*(f"{path}: {n}" for n in recording.notices), *notices]


def _vowels() -> tuple[Floats, float, list[str]]:
    """Harmonics of a falling pitch, shaped by two resonances."""
    progress = np.linspace(0, 1, round(VOWEL_SECONDS * VOICE_RATE))
    harmonics = np.outer(PITCH_HZ * (1.1 - 0.2 * progress), np.arange(1, 30))
    waves = np.exp(2j * np.pi * np.cumsum(harmonics, axis=0) / VOICE_RATE)
    loudness = np.sqrt(np.sin(np.pi * progress).clip(0))

    def ringing(formant: float) -> Floats:
        return np.sum(waves / (1 + 1j * (harmonics - formant) / FORMANT_WIDTH_HZ), axis=1).imag

    spoken = [loudness * (ringing(first) + ringing(second) / 2) for first, second in VOWELS]
    # It starts on the rise to a peak, so that its first bits are not those of silence.
    return np.concatenate(spoken)[spoken[0].argmax() - RISE_SAMPLES :], VOICE_RATE, []
