"""One module per family of schemes: modulate, fit, demodulate."""

from .modulator import PULSES, Modulator

__all__ = ["PULSES", "Modulator"]
