"""The sample type that bare bytes show, by minimum description length.

Read as the right type, samples are small or predictable, and cost few bits a byte to describe.
Read as any other, they wrap around or mix high bytes with low, and cost about 8.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import IO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import LARGEST_SAMPLE, Floats, Integers
from ..dsp.spectra import power
from ..errors import UmidError
from .sample_types import SampleType

_NUMBERS = [
    SampleType(kind, width, big_endian=big_endian)
    for kind, width in (("u", 1), ("i", 1), ("i", 2), ("u", 2), ("i", 4), ("f", 4), ("f", 8))
    for big_endian in ((False, True) if width > 1 else (False,))
]
# To infer a type, and to check a stated one.
PROBED_BYTES, CHECKED_BYTES = 2**20, 2**17
_RUN_BYTES, _COSTED_RUNS, _GLANCED_RUNS = 2048, 8, 2
# The level is taken as steady over this many bytes.
_BLOCK_BYTES = 256
_PREDICTOR_ORDER = 8
# Diagonal loading, since a pure tone makes the predictor's equations singular.
_LOADING = 1e-13
# In bits a byte: the lead that settles an unstated type, and the one that overrules a stated type.
_DECIDING_LEAD, _CONTRADICTING_LEAD = 0.1, 0.3
# 127 and 128 alone are faint noise as u8, or hard clipping as s8; noise is the likelier.
_CLIPPING_PENALTY_BITS = 0.5
# Few recorders write u16, and a square wave in s16 is as cheap to describe in it.
_U16_PENALTY_BITS = 0.4
_ZERO_FLOAT_BITS = 2.0
# Other bytes read as floats are NaN, huge or denormal a third of the time or more.
_MOST_ABSURD_SHARE = 0.02
_SMALLEST_FLOAT = 1e-30
_SPECTRUM_PAIRS, _EDGE_BINS = 64, 4
_BASIS = np.fft.rfft(np.diag(np.hanning(_SPECTRUM_PAIRS)))[:, 1:-1].astype(np.complex64)
# With noise alone, each hypothesis gains about 16 nats, give or take 4.
_DECIDING_NATS = 60.0


def probe(file: IO[bytes], size: int, offset: int = 0, most: int = PROBED_BYTES) -> Integers:
    """Runs of bytes from all over a file, a row each, without those of digital silence."""
    count = min(size, most) // _RUN_BYTES
    runs = []
    for start in np.linspace(0, size // _RUN_BYTES, count, endpoint=False).astype(int):
        file.seek(offset + int(start) * _RUN_BYTES)
        runs.append(file.read(_RUN_BYTES))
    rows = np.frombuffer(b"".join(runs), np.uint8).reshape(-1, _RUN_BYTES)
    words = rows.view(np.uint64)
    return rows[(words[:, 2:] != words[:, :-2]).any(axis=1)]


def infer(runs: Integers) -> tuple[SampleType, bool]:
    """The type, and whether the bytes also show if it is complex, which is otherwise assumed."""
    advice = "pass --format cu8, cs8, cs16, cf32, s16 or f32"
    if not len(runs):
        raise UmidError(f"it is too short or too constant to show its sample type; {advice}")
    costs = _costs(runs)
    best, second = sorted(costs, key=costs.__getitem__)[:2]
    if costs[second] - costs[best] < _DECIDING_LEAD:
        raise UmidError(f"neither its name nor its bytes show its sample type; {advice}")
    real, iq = _pairing_evidence(runs, best)
    if real > _DECIDING_NATS and abs(real - iq) < _DECIDING_NATS:
        paired = replace(best, is_complex=True)
        raise UmidError(f"its bytes may be real or I and Q; pass --format {best} or {paired}")
    return replace(best, is_complex=real < iq + _DECIDING_NATS), max(real, iq) > _DECIDING_NATS


def contradiction(runs: Integers, stated: SampleType) -> SampleType | None:
    """The likely type, if the bytes plainly are not of the stated one."""
    number = replace(stated, is_complex=False, big_endian=stated.big_endian and stated.width > 1)
    if not len(runs) or number not in _NUMBERS:
        return None
    likely = number
    # Floats in a sane range are no accident, however well some integers describe them.
    if number.kind != "f" or _is_absurd(_numbers(_spread(runs), number)):
        # Mostly, a glance finds nothing better.
        has_rival = _cheapest(_spread(runs, _GLANCED_RUNS), number, 0) != number
        likely = _cheapest(runs, number, _CONTRADICTING_LEAD) if has_rival else number
    real, iq = _pairing_evidence(_spread(runs, 8 * _COSTED_RUNS), likely)
    is_plain = max(real, iq) > 2 * min(real, iq) + _DECIDING_NATS
    is_complex = iq > real if is_plain else stated.is_complex
    if likely == number and is_complex == stated.is_complex:
        return None
    return replace(likely, is_complex=is_complex)


def _cheapest(runs: Integers, stated: SampleType, lead: float) -> SampleType:
    """The stated type, unless another leads it by more than so many bits a byte."""
    costs = _costs(runs)
    best = min(costs, key=costs.__getitem__)
    return best if costs[stated] - costs[best] > lead else stated


def _spread(runs: Integers, count: int = _COSTED_RUNS) -> Integers:
    return runs[:: math.ceil(len(runs) / count)]


def _numbers(runs: Integers, number: SampleType) -> Floats:
    with np.errstate(invalid="ignore"):
        return np.ascontiguousarray(runs).view(number.dtype).astype(float)


def _is_absurd(values: Floats) -> bool:
    sane = (abs(values) < LARGEST_SAMPLE) & ((abs(values) > _SMALLEST_FLOAT) | (values == 0))
    return bool(1 - sane.mean() > _MOST_ABSURD_SHARE)


def _costs(runs: Integers) -> dict[SampleType, float]:
    return {
        number: _bits_per_byte(_spread(runs), number)
        + _U16_PENALTY_BITS * ((number.kind, number.width) == ("u", 2))
        for number in _NUMBERS
    }


def _bits_per_byte(runs: Integers, number: SampleType) -> float:
    """The entropy of a Gaussian as large as the prediction error, in steps of the number."""
    values, most = _numbers(runs, number), 8 * number.width
    if number.kind == "f" and _is_absurd(values):
        return 9.0  # worse than bytes that mean nothing
    values = np.where(abs(values) < LARGEST_SAMPLE, values, 0)
    blocks = values.reshape(-1, _BLOCK_BYTES // number.width)
    variance = np.square(_prediction_error(values)).reshape(blocks.shape).mean(1, keepdims=True)
    if number.kind == "f":
        steps = np.spacing(abs(blocks).astype(f"f{number.width}")).astype(float)
        steps = np.maximum(steps, _SMALLEST_FLOAT**2)
        bits = np.where(blocks == 0, _ZERO_FLOAT_BITS, _gaussian_bits(variance / steps**2))
    else:
        limits = np.iinfo(number.dtype)
        is_clipped = (blocks == limits.min) | (blocks == limits.max)
        clipped = is_clipped.mean(1, keepdims=True).clip(1e-3, 0.999)
        as_clipped = clipped * (1 - np.log2(clipped)) + (1 - clipped) * (
            most - np.log2(1 - clipped)
        )
        bits = np.minimum(_gaussian_bits(variance), as_clipped + _CLIPPING_PENALTY_BITS)
    return float(bits.clip(0, most).mean()) / number.width


def _gaussian_bits(variance: Floats) -> Floats:
    """Rounding adds a twelfth of a step squared."""
    return 0.5 * np.log2(2 * math.pi * math.e * (variance + 1 / 12))


def _prediction_error(runs: Floats) -> Floats:
    """What is left of each run by its own linear predictor; the first values repeat later ones."""
    centred = runs - runs.mean(1, keepdims=True)
    lagged = sliding_window_view(centred, runs.shape[1] - _PREDICTOR_ORDER, axis=1).copy()
    past, present = lagged[:, :-1], lagged[:, -1:]
    products = lagged @ lagged.transpose(0, 2, 1)
    loading = (_LOADING * products[:, :1, :1] + _SMALLEST_FLOAT**4) * np.eye(_PREDICTOR_ORDER)
    taps = np.linalg.solve(products[:, :-1, :-1] + loading, products[:, :-1, -1:]).swapaxes(1, 2)
    error = (present - taps @ past)[:, 0]
    return np.hstack([error[:, :_PREDICTOR_ORDER], error])


def _pairing_evidence(runs: Integers, number: SampleType) -> tuple[float, float]:
    """Whittle likelihoods, in nats over independence, that the numbers are real, and I and Q.

    Even and odd numbers of a real signal are half a step apart in time. I and Q are simultaneous,
    and in quadrature or, for a signal on one axis, in phase. The cross-spectrum's angle tells.
    """
    values = _numbers(runs, number)
    if number.kind == "f":
        values = np.where(abs(values) < LARGEST_SAMPLE, values, 0)
    rails = np.ascontiguousarray(values.reshape(-1, 2).T).reshape(2, -1, _SPECTRUM_PAIRS)
    rails -= rails.mean(2, keepdims=True)
    if np.array_equal(*rails):  # one sound, twice
        return math.inf, 0.0
    # Each stretch gets the same power, so that one click cannot pass for many observations.
    powers = np.einsum("rsn,rsn->s", rails, rails) / (2 * _SPECTRUM_PAIRS)
    rails *= 1 / (np.sqrt(powers[:, None]) + _SMALLEST_FLOAT)
    even, odd = (rails.astype(np.float32) @ _BASIS.view(np.float32)).view(np.complex64)
    spectrum = np.sqrt(power(even).sum(0) * power(odd).sum(0))
    coherence = (odd * even.conj()).sum(0) / (spectrum + _SMALLEST_FLOAT)
    half_step = np.exp(1j * np.pi * np.fft.rfftfreq(_SPECTRUM_PAIRS, 1.0)[1:-1])

    def nats(angle: Floats | complex) -> float:
        explained = np.square((coherence / angle).real).clip(0, 0.999)
        return float(-len(powers) * np.log1p(-explained).sum())

    # A real signal at a quarter of its rate would be I and Q at the very edge of their band, where
    # a radio's filter lets nothing through.
    if spectrum[-_EDGE_BINS:].sum() > spectrum[:-_EDGE_BINS].sum():
        return math.inf, 0.0
    real, iq = nats(half_step), max(nats(1j), nats(1))
    inner, outer = map(np.mean, np.array_split(spectrum, 2))
    if outer > 2 * inner and abs(real - iq) < _DECIDING_NATS:
        return 2 * _DECIDING_NATS, 2 * _DECIDING_NATS  # a wide one, or I and Q with a hollow middle
    return real, iq
