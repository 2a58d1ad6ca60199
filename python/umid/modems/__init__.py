"""One module per family of schemes: modulate, fit, demodulate."""

from .analog.modem import DETECTORS, AnalogDemodulator, AnalogModulator
from .modulator import PULSES, Modulator
from .options import Options

__all__ = ["DETECTORS", "PULSES", "AnalogDemodulator", "AnalogModulator", "Modulator", "Options"]
