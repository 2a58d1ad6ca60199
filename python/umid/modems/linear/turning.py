"""Schemes whose bits are steps in phase: a plain constellation that turns steadily.

pi4dqpsk is psk4 that turns an eighth a symbol. By Laurent's decomposition, msk is nearly psk2
that turns a quarter, and a filter leaves nothing else of it.
"""

from ...schemes import Scheme, Waveform, find_scheme

TURNING = {Waveform.STEPPED: ("psk4", 1 / 8), Waveform.KEYED: ("psk2", 1 / 4)}


def sent_points(scheme: Scheme) -> Scheme:
    """The constellation on the air, once the turning is taken for a carrier."""
    return find_scheme(TURNING[scheme.waveform][0]) if scheme.waveform in TURNING else scheme


def turn_of(scheme: Scheme | None) -> float:
    """In cycles a symbol."""
    return TURNING[scheme.waveform][1] if scheme and scheme.waveform in TURNING else 0.0
