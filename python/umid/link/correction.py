"""From a frame to channel bits: gr-fec's convolutional code, interleaved and whitened."""

import ctypes
import hashlib
import math
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Bits, Floats, Integers
from ..errors import UmidError
from .frames import MOST_PAYLOAD_BYTES, overhead

try:
    from gnuradio import fec
except ImportError as error:
    raise UmidError(
        f"the link needs GNU Radio's gr-fec in this Python ({error}); install it"
    ) from None

CONSTRAINT_LENGTH, BITS_PER_BIT, POLYNOMIALS = 7, 2, [109, 79]
BITS_PER_BYTE = 8 * BITS_PER_BIT
# The zeros that return the encoder to its first state, once coded.
TAIL_BITS = (CONSTRAINT_LENGTH - 1) * BITS_PER_BIT
MOST_BYTES = MOST_PAYLOAD_BYTES + overhead(is_sealed=True)
# The decoder takes bytes in which 128 is no knowledge; a typical soft bit lies this far from it.
UNDECIDED, TYPICAL_CERTAINTY = 128, 48
# No log-likelihood ratio counts for more than this, or the sure bits would drown the rest.
SUREST_NATS = 16.0
# Stepping by this part of a frame keeps neighbours apart at every scale.
GOLDEN_SECTION = (3 - math.sqrt(5)) / 2

# gr-fec's coders take their buffers as bare pointers.
_new_capsule = ctypes.PYFUNCTYPE(ctypes.py_object, *[ctypes.c_void_p] * 3)(
    ("PyCapsule_New", ctypes.pythonapi)
)


def coded_length(size: int) -> int:
    """Channel bits for a frame of `size` bytes."""
    return size * BITS_PER_BYTE + TAIL_BITS


def size_within(bits: int) -> int:
    """Bytes of the longest frame that fits in so many channel bits."""
    return (bits - TAIL_BITS) // BITS_PER_BYTE


def pseudorandom_bits(seed: bytes, count: int) -> Bits:
    return np.unpackbits(np.frombuffer(hashlib.shake_128(seed).digest(-(-count // 8)), np.uint8))[
        :count
    ]


_WHITENING = pseudorandom_bits(b"umid link whitening", coded_length(MOST_BYTES))


class Code:
    """The coders hold state, so each thread needs a `Code` of its own."""

    def __init__(self) -> None:
        code = 8 * MOST_BYTES, CONSTRAINT_LENGTH, BITS_PER_BIT, POLYNOMIALS
        self._encoder = fec.cc_encoder_make(*code, 0, fec.CC_TERMINATED, False)
        self._decoder = fec.cc_decoder.make(*code, 0, -1, fec.CC_TERMINATED, False)

    def encode(self, frame: bytes) -> Bits:
        bits, length = np.unpackbits(np.frombuffer(frame, np.uint8)), coded_length(len(frame))
        coded = _run(self._encoder, len(frame), bits, length)
        return coded[_interleaving(length)] ^ _WHITENING[:length]

    def decode(self, soft_bits: Floats) -> bytes:
        """The likeliest frame, from log-likelihood ratios, which may end in a little padding."""
        size = size_within(len(soft_bits))
        if not 0 < size <= MOST_BYTES:
            return b""
        length = coded_length(size)
        sureness = np.fmin(abs(soft_bits[:length]), SUREST_NATS)
        sureness *= TYPICAL_CERTAINTY / max(float(sureness.mean()), 1e-6)
        steps = np.minimum(sureness, UNDECIDED - 1).astype(np.uint8)
        # 128 + steps for a one; for a zero its complement, 127 - steps.
        is_zero = (soft_bits[:length] < 0) ^ _WHITENING[:length]
        received = np.empty(length, np.uint8)
        received[_interleaving(length)] = (UNDECIDED + steps) ^ (255 * is_zero)
        return np.packbits(_run(self._decoder, size, received, 8 * size)).tobytes()


def _run(coder: Any, size: int, source: Bits, count: int) -> Bits:
    if not coder.set_frame_size(8 * size):
        raise ValueError(f"a frame of {size} bytes is longer than the coder's buffers")
    result = np.zeros(count, np.uint8)
    coder.generic_work(*(_new_capsule(array.ctypes.data, None, None) for array in (source, result)))
    return result


@lru_cache(maxsize=32)
def _interleaving(length: int) -> Integers:
    """Which coded bit each channel bit is."""
    step = round(GOLDEN_SECTION * length)
    while math.gcd(step, length) > 1:
        step += 1
    return np.arange(length) * step % length
