"""Pulse-code modulation: resample, compand, quantise, and number the steps."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bits, Floats, Integers
from ..errors import UmidError, require_choice, require_positive, require_within
from ..schemes.bits import as_bits, group, ungroup
from ..schemes.geometry import gray_code
from .resampling import Resampler

LAWS = UNIFORM, MU_LAW, A_LAW = ("uniform", "mu-law", "a-law")
# The constants of ITU-T G.711, whose segments approximate the smooth curves used here.
MU, A = 255.0, 87.6
MOST_BITS = 16
MOST_RATE_RATIO = 1000
# The part of the slower rate that passes; the rest, up to a half, is the filter's skirt.
PASSBAND = 0.45


def compress(values: Floats, law: str) -> Floats:
    size = abs(values)
    if law == MU_LAW:
        size = np.log1p(MU * size) / np.log1p(MU)
    elif law == A_LAW:
        size = (np.minimum(A * size, 1) + np.log(np.maximum(A * size, 1))) / (1 + np.log(A))
    return np.sign(values) * size


def _expand(values: Floats, law: str) -> Floats:
    size = abs(values)
    if law == MU_LAW:
        size = np.expm1(size * np.log1p(MU)) / MU
    elif law == A_LAW:
        size = size * (1 + np.log(A))
        size = np.where(size < 1, size, np.exp(size - 1)) / A
    return np.sign(values) * size


def _code_words(bits: int, law: str, gray: bool) -> Integers:
    """The word of each step, from the lowest up."""
    require_choice("the law", law, LAWS)
    if bits not in range(1, MOST_BITS + 1):
        raise UmidError(f"bits a sample must be a whole number from 1 to {MOST_BITS}, not {bits}")
    return gray_code(2 ** int(bits)) if gray else np.arange(2 ** int(bits))


def _rate_change(from_rate: float | None, to_rate: float | None) -> Resampler | None:
    if from_rate is None and to_rate is None:
        return None
    if from_rate is None or to_rate is None:
        raise UmidError("resampling needs the audio rate and the PCM rate; give both or neither")
    require_positive("a rate", min(from_rate, to_rate))
    step = from_rate / to_rate
    require_within("the ratio of the two rates", step, 1 / MOST_RATE_RATIO, MOST_RATE_RATIO)
    slower = min(1, 1 / step)
    return None if step == 1 else Resampler.lowpass(step, PASSBAND * slower, slower / 2)


class PcmEncoder:
    """Audio between -1 and 1 to bits, most significant first. Louder audio is clipped.

    Args:
        bits: a sample, 1 to 16.
        law: "uniform", "mu-law" or "a-law".
        gray: number the steps in Gray code, not in plain binary.
        audio_rate, pcm_rate: in Hz; give both to resample from one to the other.
    """

    def __init__(
        self,
        bits: int = 8,
        law: str = UNIFORM,
        *,
        gray: bool = False,
        audio_rate: float | None = None,
        pcm_rate: float | None = None,
    ) -> None:
        self._words = _code_words(bits, law, gray)
        self._bits, self._law = int(bits), law
        self._resampler = _rate_change(audio_rate, pcm_rate)

    def process(self, audio: ArrayLike) -> Bits:
        audio = np.clip(np.nan_to_num(np.asarray(audio, float), posinf=0, neginf=0), -1, 1)
        return self._encode(self._resampler.process(audio).real if self._resampler else audio)

    def flush(self) -> Bits:
        return self._encode(self._resampler.flush().real if self._resampler else np.empty(0))

    def _encode(self, audio: Floats) -> Bits:
        count = len(self._words)
        steps = np.clip((compress(audio, self._law) + 1) * count / 2, 0, count - 1)
        return ungroup(self._words[steps.astype(int)], self._bits)


class PcmDecoder:
    """Bits to audio, each word as the middle of its step. The arguments are `PcmEncoder`'s."""

    def __init__(
        self,
        bits: int = 8,
        law: str = UNIFORM,
        *,
        gray: bool = False,
        audio_rate: float | None = None,
        pcm_rate: float | None = None,
    ) -> None:
        steps = np.argsort(_code_words(bits, law, gray))
        self._levels = _expand((2 * steps + 1) / len(steps) - 1, law).astype(np.float32)
        self._bits = int(bits)
        self._resampler = _rate_change(pcm_rate, audio_rate)
        self._held = np.empty(0, np.uint8)

    def process(self, bits: ArrayLike) -> Floats:
        held = np.r_[self._held, as_bits(bits)]
        whole, self._held = np.split(held, [len(held) - len(held) % self._bits])
        audio = self._levels[group(whole, self._bits)]
        return self._resampler.process(audio).real.copy() if self._resampler else audio

    def flush(self) -> Floats:
        """A last incomplete word is dropped."""
        return self._resampler.flush().real.copy() if self._resampler else self._levels[:0]
