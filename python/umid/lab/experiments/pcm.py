"""Uniform, mu-law and A-law PCM: the steps, the bits, and the noise at each level."""

from dataclasses import dataclass

import numpy as np

from ...dsp.pcm import LAWS, PASSBAND, PcmDecoder, PcmEncoder
from ...dsp.spectra import decibels, mean_power
from ...errors import UmidError, require_choice
from .. import panels, tones
from ..counting import Bench
from ..modem import ratio, whole
from ..results import Panel, Results, Settings, Trace, setting

COUNTS_ERRORS = False
AUDIO_RATE, SECONDS = 192e3, 0.25
RESOLUTION_HZ = 40
SHOWN_PERIODS, SHOWN_WORDS = 2, 8
# A sine that never repeats, in cycles a sample, so that it visits every step.
TEST_FREQUENCY, TEST_SAMPLES = np.sqrt(2) / 100, 1 << 14


@dataclass(frozen=True)
class Parameters(Settings):
    tones: tuple[float, ...] = setting((310.0, 730.0), "HZ", "of the message, in Hz", (100, 2e4))
    pcm_rate: float = setting(8e3, "HZ", "in Hz", (1e3, AUDIO_RATE))
    bits: int = setting(4, "N", "a sample")
    code: str = setting("plain", "CODE", "or gray")
    levels: tuple[float, ...] = setting(
        (-40.0, -30.0, -20.0, -10.0, 0.0), "DB", "of a sine, in dB of full scale", (-120, 20)
    )


def run(chosen: Parameters, bench: Bench) -> Results:
    require_choice("the code", chosen.code, ("plain", "gray"))
    if max(chosen.tones) > PASSBAND * chosen.pcm_rate:
        raise UmidError(
            f"a tone of {max(chosen.tones):g} Hz is too near the Nyquist frequency or above it; "
            f"raise --pcm-rate to {max(chosen.tones) / PASSBAND:.0f} or more"
        )
    bits, gray, rate = chosen.bits, chosen.code == "gray", chosen.pcm_rate
    message = tones.message(chosen.tones, AUDIO_RATE, SECONDS)
    sine = np.sin(2 * np.pi * TEST_FREQUENCY * np.arange(TEST_SAMPLES))
    ramp = np.linspace(-1, 1, TEST_SAMPLES)
    shown = slice(round(SHOWN_PERIODS * AUDIO_RATE / min(chosen.tones)))
    time = np.arange(len(message))[shown] / AUDIO_RATE
    recovered, noise, steps, curves, pictures = [], [], [], [], []
    for shade, law in enumerate(LAWS):
        encoder = PcmEncoder(bits, law, gray=gray, audio_rate=AUDIO_RATE, pcm_rate=rate)
        decoder = PcmDecoder(bits, law, gray=gray, audio_rate=AUDIO_RATE, pcm_rate=rate)
        stream = whole(encoder, message)
        received = whole(decoder, stream)
        words = " ".join("".join(map(str, word)) for word in stream.reshape(-1, bits)[:SHOWN_WORDS])
        fidelity = tones.fidelity(received, chosen.tones, AUDIO_RATE)
        recovered.append({"law": law, "bit_rate": bits * rate} | fidelity | {"first_words": words})

        encode, decode = PcmEncoder(bits, law).process, PcmDecoder(bits, law, gray=gray).process
        plain = PcmDecoder(bits, law).process
        held = decode(stream)[(time * rate + 0.5).astype(int)]
        signals = {"steps": held, "message": message[shown], "recovered": received[shown]}
        frequencies, powers = panels.density(received, AUDIO_RATE, int(AUDIO_RATE / RESOLUTION_HZ))
        pictures.append(
            [
                panels.waveforms(f"{law}, {bits} bits", "time (ms)", 1e3 * time, signals),
                panels.spectrum(
                    "Recovered", "frequency (Hz)", frequencies, powers, (0, 0.6 * rate)
                ),
            ]
        )
        steps.append(Trace(ramp, plain(encode(ramp)), law, shade=shade))
        snrs = []
        for level in chosen.levels:
            test = sine * ratio(level / 2)
            snrs.append(decibels(mean_power(test) / mean_power(plain(encode(test)) - test)))
            noise.append({"law": law, "level_db": level, "snr_db": snrs[-1]})
        curves.append(Trace(chosen.levels, snrs, law, shade=shade))
    laws = [
        Panel("Steps", "input", "output", steps),
        Panel("Quantising a sine", "level (dB of full scale)", "signal to noise (dB)", curves),
    ]
    return Results({"recovered": recovered, "noise": noise}, {"signals": pictures, "laws": [laws]})
