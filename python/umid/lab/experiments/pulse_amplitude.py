"""A message gated by a pulse train, and recovered by a low-pass filter."""

from dataclasses import dataclass

import numpy as np

from ...dsp.pulse_amplitude import (
    MESSAGE_BAND,
    PulseAmplitudeDemodulator,
    PulseAmplitudeModulator,
)
from ...errors import UmidError
from .. import panels, tones
from ..counting import Bench
from ..modem import whole
from ..results import Results, Settings, setting

COUNTS_ERRORS = False
SECONDS = 0.25
RESOLUTION_HZ = 40
SHOWN_PERIODS, SHOWN_IMAGES = 2, 5.5


@dataclass(frozen=True)
class Parameters(Settings):
    tones: tuple[float, ...] = setting((500.0, 1000.0), "HZ", "of the message, in Hz", (100, 1e5))
    pulse_rate: float = setting(8e3, "HZ", "in Hz")
    duty: float = setting(0.25, "PART", "the part of the time that the pulses last")
    sample_rate: float = setting(320e3, "HZ", "in Hz", (1e3, 1e6))


def run(chosen: Parameters, bench: Bench) -> Results:
    rate, gate = chosen.sample_rate, (chosen.sample_rate, chosen.pulse_rate, chosen.duty)
    modulator = PulseAmplitudeModulator(*gate)
    if max(chosen.tones) > MESSAGE_BAND * chosen.pulse_rate:
        raise UmidError(
            f"a tone of {max(chosen.tones):g} Hz cannot be filtered from its image; "
            f"raise --pulse-rate to {max(chosen.tones) / MESSAGE_BAND:g} or more"
        )
    message = tones.message(chosen.tones, rate, SECONDS)
    pulses = whole(modulator, message)
    received = whole(PulseAmplitudeDemodulator(*gate), pulses)

    count = round(SHOWN_PERIODS * rate / min(chosen.tones))
    sent, gated, back = (tones.settled(signal)[:count] for signal in (message, pulses, received))
    time = 1e3 * np.arange(len(sent)) / rate
    frequencies, powers = panels.density(pulses, rate, round(rate / RESOLUTION_HZ))
    band = (0, SHOWN_IMAGES * chosen.pulse_rate / 1e3)
    pictures = [
        panels.waveforms("Gated", "time (ms)", time, {"pulses": gated, "message": sent}),
        panels.spectrum("Spectrum", "frequency (kHz)", frequencies / 1e3, powers, band),
        panels.waveforms("Filtered", "time (ms)", time, {"recovered": back, "message": sent}),
    ]
    row = tones.fidelity(received, chosen.tones, rate)
    return Results({"recovered": [row]}, {"pulses": [pictures]})
