"""The laboratory's parts as blocks. Each takes the arguments of the part that it wraps."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..dsp.carrier_loops import DECISION_DIRECTED, CarrierLoop
from ..dsp.channel_equalizers import MMSE, Equalizer
from ..dsp.converters import Adc, Dac
from ..dsp.line_codes import LineDecoder, LineEncoder
from ..dsp.pcm import UNIFORM, PcmDecoder, PcmEncoder
from ..dsp.pulse_amplitude import PulseAmplitudeDemodulator, PulseAmplitudeModulator
from ..lab.modem import linear_scheme
from .stage import StageBlock


class line_encoder(StageBlock):
    """Bits, one to a byte, to levels; see `lab.LineEncoder`."""

    def __init__(self, code: str, samples_per_bit: int = 2) -> None:
        make = partial(LineEncoder, code, samples_per_bit)
        super().__init__(make, np.uint8, np.float32, lambda: samples_per_bit)


class line_decoder(StageBlock):
    """Levels that start on a bit's edge to bits; see `lab.LineDecoder`."""

    def __init__(self, code: str, samples_per_bit: int = 2) -> None:
        make = partial(LineDecoder, code, samples_per_bit)
        super().__init__(make, np.float32, np.uint8, lambda: 1 / samples_per_bit)


class pcm_encoder(StageBlock):
    """Audio to bits; see `lab.PcmEncoder`."""

    def __init__(
        self,
        bits: int = 8,
        law: str = UNIFORM,
        *,
        gray: bool = False,
        audio_rate: float | None = None,
        pcm_rate: float | None = None,
    ) -> None:
        make = partial(PcmEncoder, bits, law, gray=gray, audio_rate=audio_rate, pcm_rate=pcm_rate)
        super().__init__(
            make, np.float32, np.uint8, lambda: bits * (pcm_rate or 1) / (audio_rate or 1)
        )


class pcm_decoder(StageBlock):
    """Bits to audio; see `lab.PcmDecoder`."""

    def __init__(
        self,
        bits: int = 8,
        law: str = UNIFORM,
        *,
        gray: bool = False,
        audio_rate: float | None = None,
        pcm_rate: float | None = None,
    ) -> None:
        make = partial(PcmDecoder, bits, law, gray=gray, audio_rate=audio_rate, pcm_rate=pcm_rate)
        super().__init__(
            make, np.uint8, np.float32, lambda: (audio_rate or 1) / (pcm_rate or 1) / bits
        )


class pulse_amplitude_modulator(StageBlock):
    """Gates a message by a pulse train; see `lab.PulseAmplitudeModulator`."""

    def __init__(self, sample_rate: float, pulse_rate: float, duty: float = 0.25) -> None:
        make = partial(PulseAmplitudeModulator, sample_rate, pulse_rate, duty)
        super().__init__(make, np.float32, np.float32)


class pulse_amplitude_demodulator(StageBlock):
    """Restores a gated message; see `lab.PulseAmplitudeDemodulator`."""

    def __init__(self, sample_rate: float, pulse_rate: float, duty: float = 0.25) -> None:
        make = partial(PulseAmplitudeDemodulator, sample_rate, pulse_rate, duty)
        super().__init__(make, np.float32, np.float32)


class dac(StageBlock):
    """A zero-order hold and a Butterworth filter; see `lab.Dac`."""

    def __init__(self, hold: int = 20, cutoff: float = 0.25, order: int = 4) -> None:
        make = partial(Dac, hold, cutoff, order)
        super().__init__(make, np.complex64, np.complex64, lambda: hold)


class adc(StageBlock):
    """A Butterworth filter and a sampler; see `lab.Adc`."""

    def __init__(
        self, hold: int = 20, cutoff: float = 0.25, order: int = 4, instant: float = 0.0
    ) -> None:
        make = partial(Adc, hold, cutoff, order, instant)
        super().__init__(make, np.complex64, np.complex64, lambda: 1 / hold)


class carrier_loop(StageBlock):
    """A Costas or decision-directed loop on the symbols of `scheme`; see `lab.CarrierLoop`."""

    def __init__(
        self,
        scheme: str,
        detector: str = DECISION_DIRECTED,
        bandwidth: float = 0.001,
        order: int = 2,
    ) -> None:
        make = partial(CarrierLoop, linear_scheme(scheme).points, detector, bandwidth, order)
        super().__init__(make, np.complex64, np.complex64)


class equalizer(StageBlock):
    """Undoes a known channel; see `lab.Equalizer`. Decision feedback needs the `scheme`."""

    def __init__(
        self,
        channel: ArrayLike,
        kind: str = MMSE,
        noise: float = 0.01,
        taps: int = 31,
        scheme: str | None = None,
    ) -> None:
        points = linear_scheme(scheme).points if scheme else None
        make = partial(Equalizer, channel, kind, noise, taps, points)
        super().__init__(make, np.complex64, np.complex64)
