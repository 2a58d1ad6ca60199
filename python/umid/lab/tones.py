"""A message of a few tones, and how much of it a received one holds."""

import numpy as np

from ..arrays import Floats
from ..dsp.spectra import TINY, decibels, mean_power
from .results import Row


def message(tones: tuple[float, ...], sample_rate: float, seconds: float) -> Floats:
    """Equal cosines, at these frequencies in Hz, whose sum peaks at 1."""
    time = np.arange(round(seconds * sample_rate)) / sample_rate
    return sum((np.cos(2 * np.pi * tone * time) for tone in tones), np.zeros(1)) / len(tones)


def settled(signal: Floats) -> Floats:
    """The third quarter, clear of both ends and of a detector's start."""
    return signal[len(signal) // 2 : len(signal) * 3 // 4]


def fidelity(received: Floats, tones: tuple[float, ...], sample_rate: float) -> Row:
    """The message's gain, and the power of all else relative to it. Delay does not count."""
    part = settled(received).astype(float)
    turns = np.exp(2j * np.pi * np.outer(np.arange(len(part)), tones) / sample_rate)
    basis = np.c_[turns.real, turns.imag, np.ones(len(part))]
    weights = np.linalg.lstsq(basis, part, rcond=None)[0]
    power = np.sum(weights[:-1] ** 2) / 2
    return {
        "gain": float(np.sqrt(2 * power * len(tones))),
        "distortion_db": decibels(mean_power(part - basis @ weights) / (power + TINY)),
    }
