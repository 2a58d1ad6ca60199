"""What a message is. The analog models contain the digital ones, so only this earns them a name."""

import math

import numpy as np

from ...arrays import Floats, Samples
from ...dsp.fourier import fast_size, inverse, periodogram
from ...dsp.spectra import TINY, frames, hann, mean_power, moving_mean, pool, power
from ...dsp.statistics import excerpt, variance
from ...dsp.switching import two_levels

FRAME_SECONDS, MOST_FRAMES = 0.04, 1000
PITCH_HZ = (75.0, 350.0)
# Speech is looked at near this sample rate, at which a pitch period is placed to half a percent.
SPEECH_RATE = 16_000
# Within one frame's time, a voice's pitch moves by between these parts of itself; a clock's stays.
GLIDE = (0.004, 0.15)
# A frame is voiced if its autocorrelation rises by this much at the pitch period.
VOICED = 0.1
# Within this many frames to each side, syllables change the power by that factor; modems do not.
SYLLABLE_FRAMES, SYLLABLE_RATIO = 8, 4.0
# The share of frames that glide in speech, and at most in anything else.
GLIDING_SHARES = (0.5, 0.1)
# Two levels explain 0.64 of a Gaussian's variance, less of speech, and 0.81 of a sine's.
KEYED_SHARE = 0.75
BUSY_STRETCHES = 64
# Steady tones hold this share of their power in so many bins.
TONE_SHARE, TONE_BINS = 0.9, 24
# Speech has about this share of its power above this frequency, in Hz.
TREBLE_SHARE, TREBLE_HZ = 0.1, 1200.0


def speech_odds(samples: Samples, rate: float) -> float:
    """Log-odds that some stretch is speech: it has harmonics, and their pitch glides.

    The magnitude of the autocorrelation does not depend on the tuning, so a sideband will do.
    """
    decimation = max(int(rate / SPEECH_RATE), 1)
    samples, rate = pool(samples, decimation), rate / decimation
    frame = round(FRAME_SECONDS * rate)
    if not 16 <= frame <= len(samples) // 3:
        return -math.inf
    rows = frames(samples - samples.mean(), frame, frame // 2)[:MOST_FRAMES] * hann(frame)
    size, upsampling = fast_size(2 * frame), math.ceil(SPEECH_RATE / rate)
    # The square root evens out the harmonics, so that the weak ones help too.
    magnitudes = np.fft.fftshift(periodogram(rows.astype(np.complex64), size), 1) ** 0.5
    spectra = np.zeros((len(rows), fast_size(size * upsampling)), np.complex64)
    # What is there nearly all the time, as noise and steady tones are, is not the voice.
    steady = np.partition(magnitudes, len(rows) // 4, axis=0)[len(rows) // 4]
    spectra[:, :size] = np.maximum(magnitudes - steady, 0)
    shortest, longest = (int(rate * spectra.shape[1] / size / hertz) for hertz in PITCH_HZ[::-1])
    correlation = abs(inverse(spectra, 1.0)[:, :longest])
    rises = (correlation - np.minimum.accumulate(correlation, axis=1))[:, shortest:]
    periods = np.log(shortest + rises.argmax(axis=1))
    is_voiced = rises.max(axis=1) > VOICED * magnitudes.sum(axis=1)
    levels = frames(
        np.pad(power(rows).sum(axis=1), SYLLABLE_FRAMES, "edge"), 2 * SYLLABLE_FRAMES + 1, 1
    )
    is_voiced &= levels.max(axis=1) > SYLLABLE_RATIO * levels.min(axis=1)
    moves = abs(periods[2:] - periods[:-2])
    glides = is_voiced[2:] & is_voiced[:-2] & (moves > GLIDE[0]) & (moves < GLIDE[1])
    speech, other = GLIDING_SHARES
    odds = np.where(glides, math.log(speech / other), math.log((1 - speech) / (1 - other)))
    # The best stretch, among as many as there are frames.
    totals = np.cumsum(np.r_[0, odds])
    return float((totals - np.minimum.accumulate(totals)).max()) - math.log(len(totals))


def is_keyed(message: Floats) -> bool:
    """Whether it dwells on two levels, and not just as a sine does."""
    some = excerpt(message)
    low, high = two_levels(some)
    left = mean_power(np.minimum(abs(some - low), abs(some - high)))
    return left < (1 - KEYED_SHARE) * variance(some) and not _is_tones(message)


def busy_part(message: Floats) -> Floats:
    """Without the stretches of bare carrier, as before a packet."""
    levels = moving_mean(message**2, len(message) // BUSY_STRETCHES)
    return message[levels >= levels.mean() / 2]


def is_sweep(message: Floats) -> bool:
    """A message falls as often as it rises; a chirp's frequency goes one way."""
    blocks = (pool(message, 4**scale) for scale in range(1, 5))
    rises = (np.mean(block[1:] > block[:-1]) for block in blocks if len(block) > 32)
    return any(abs(share - 0.5) > 0.3 for share in rises)


def tilt_error(message: Floats, rate: float) -> float:
    """How far the balance of treble and bass is from that of speech, in nepers of power."""
    powers = _spectrum(message)
    edge = int(TREBLE_HZ / rate * 2 * len(powers))
    balance = (powers[edge : 3 * edge].sum() + TINY) / (powers[edge // 8 : edge].sum() + TINY)
    return abs(math.log(balance * (1 - TREBLE_SHARE) / TREBLE_SHARE))


def _is_tones(message: Floats) -> bool:
    powers = _spectrum(message)
    return bool(np.sort(powers)[-TONE_BINS // 2 :].sum() > TONE_SHARE * powers.sum())


def _spectrum(message: Floats) -> Floats:
    size = fast_size(len(message))
    return periodogram((message - message.mean()) * hann(len(message)), size)[: size // 2]
