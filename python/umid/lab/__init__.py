"""The link laboratory: the names here are its parts, and `umid lab` runs its experiments."""

from ..dsp.carrier_loops import CarrierLoop
from ..dsp.channel_equalizers import Equalizer
from ..dsp.converters import Adc, Dac
from ..dsp.line_codes import LineDecoder, LineEncoder
from ..dsp.pcm import PcmDecoder, PcmEncoder
from ..dsp.pulse_amplitude import PulseAmplitudeDemodulator, PulseAmplitudeModulator

__all__ = [
    "Adc",
    "CarrierLoop",
    "Dac",
    "Equalizer",
    "LineDecoder",
    "LineEncoder",
    "PcmDecoder",
    "PcmEncoder",
    "PulseAmplitudeDemodulator",
    "PulseAmplitudeModulator",
]
