"""Single-sideband speech: it has no carrier, so speech itself must show where that was."""

import numpy as np

from ...dsp.fourier import fast_size, periodogram
from ...dsp.lines import phasors
from ...dsp.spectra import TINY, frames, pool, power
from ...dsp.statistics import quantile
from ..segment import Segment

SPEECH_BANDWIDTH_HZ = (150.0, 6000.0)
SHORTEST_SPEECH_SECONDS = 0.4
# Speech pauses for up to this long.
PAUSE_SECONDS = 1.5
FRAME_SECONDS = 0.04
# Syllables make the frames' power spread by at least this part of its mean.
SYLLABIC_SPREAD = 0.3
# And its trail lies at least this part of the band from its middle.
LEAST_SKEW = 0.02
PITCH_HZ = (75.0, 350.0)
# The carrier lies this far from the speech's lower edge, in Hz; most often at the middle value.
CARRIER_GAPS_HZ = np.arange(0.0, 650.0, 5.0)
USUAL_GAP_HZ = 280.0
MOST_FRAMES = 64


def find_sideband(
    segment: Segment, carrier_hz: float | None, name: str | None = None
) -> tuple[str, float] | None:
    """The sideband and its carrier in cycles per sample, if this is speech or `name` is given."""
    if not name and not _is_speech(segment):
        return None
    frequencies = segment.frequencies[segment.in_band]
    excess = np.maximum(segment.smooth_spectrum - 1.5 * segment.noise, 0) + TINY
    middle = np.average(frequencies, weights=excess)
    if carrier_hz is not None:
        carrier = segment.frequency_of(carrier_hz)
        return ("usb" if middle > carrier else "lsb"), carrier
    # Speech is strongest at its low end and trails off upwards.
    trail = np.average(
        frequencies, weights=np.log1p(excess / max(segment.noise, excess.max() / 300))
    )
    if not name and abs(trail - middle) < LEAST_SKEW * segment.bandwidth:
        return None
    name = name or ("usb" if trail > middle else "lsb")
    side = 1 if name == "usb" else -1
    edge = frequencies[::side][np.searchsorted(np.cumsum(excess[::side]), 0.02 * excess.sum())]
    carriers = edge - side * CARRIER_GAPS_HZ / segment.sample_rate
    prior = 1 - 0.03 * ((CARRIER_GAPS_HZ - USUAL_GAP_HZ) / USUAL_GAP_HZ) ** 2
    return name, float(carriers[np.argmax(prior * (_harmonicity(segment, carriers) + TINY))])


def syllabic_gain(segment: Segment, floor: float) -> float:
    """The nats gained by letting the power change from frame to frame, if this is speech."""
    if not _is_speech(segment):
        return 0.0
    frame = round(FRAME_SECONDS * segment.sample_rate)
    levels = np.maximum(pool(power(segment.denoised), frame), floor * segment.bandwidth)
    gain = len(segment) * segment.bandwidth * (np.log(levels.mean()) - np.log(levels).mean())
    return max(float(gain) - len(levels), 0.0)


def _is_speech(segment: Segment) -> bool:
    lowest, highest = SPEECH_BANDWIDTH_HZ
    if not lowest < segment.bandwidth * segment.sample_rate < highest:
        return False
    if len(segment) < SHORTEST_SPEECH_SECONDS * segment.sample_rate:
        return False
    frame = round(FRAME_SECONDS * segment.sample_rate)
    levels = pool(power(segment.denoised), frame)
    by_chance = 1 / (frame * segment.bandwidth)
    spread = (quantile(levels, 0.85) - quantile(levels, 0.15)) / 2 / levels.mean()
    return bool(spread**2 > SYLLABIC_SPREAD**2 + by_chance)


def _harmonicity(segment: Segment, carriers: np.ndarray) -> np.ndarray:
    """A voice repeats after one pitch period only when its carrier is tuned out exactly."""
    frame, upsampling = round(FRAME_SECONDS * segment.sample_rate), 4
    if not 8 <= frame <= len(segment):
        return np.zeros(len(carriers))
    rows = frames(segment.denoised, frame, frame // 2) * np.hanning(frame).astype(np.float32)
    rows = rows[np.argsort(power(rows).sum(axis=1))[-MOST_FRAMES:]]
    # The square root evens out the harmonics, so that the weak ones help too.
    size = fast_size(2 * frame)
    spectra = np.sqrt(periodogram(rows, size))
    lags = np.arange(*(upsampling * segment.sample_rate / np.array(PITCH_HZ[::-1]))) / upsampling
    lags = lags[:: max(len(lags) // 400, 1)]
    tones = phasors(np.outer(np.fft.fftfreq(size, 1), lags))
    repeats = (spectra @ tones.view(np.float32)).reshape(len(rows), -1, 2).transpose(1, 0, 2)
    tunings = phasors(np.outer(lags, carriers)).view(np.float32).reshape(len(lags), -1, 2)
    best = np.full((len(rows), len(carriers)), -np.inf, np.float32)
    for repeat, tuning in zip(repeats, tunings, strict=True):
        np.maximum(best, repeat @ tuning.T, out=best)
    return best.sum(axis=0)
