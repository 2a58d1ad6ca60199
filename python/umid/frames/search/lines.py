"""Line codes, convolutional codes and scramblers, each found from the parity checks it leaves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Bits, Floats
from ..convolutional import LONGEST_CODE, SHORTEST_CODE, Convolutional
from ..line_codes import Scrambler
from ..stream import Stream, number, spelled, windows
from .unlisted import greatest_common_divisor

# Noise passes this many standard deviations in one of 10^5 searches of 2^18 checks.
_SIGMAS = 6.6
# The same for the few thousand checks of a known code, over stretches of whole blocks.
_STANDARD_SIGMAS, _BLOCK_PAIRS = 5.0, 64
_WINDOW = 2 * LONGEST_CODE
_EXAMINED_BITS = 1 << 15
_LONGEST_SOUGHT_SCRAMBLER = 23
# In Manchester, equal neighbours lie an even number of bits apart; in noise two of three do not.
_MANCHESTER_FAULTS = 0.15


def is_manchester(streams: Sequence[Stream]) -> bool:
    """Whether pairs hold a change each, in more than a preamble."""
    steps = np.concatenate([np.diff(np.flatnonzero(np.diff(s.bits) == 0)) for s in streams])
    return len(steps) >= 16 and np.mean(steps % 2) < _MANCHESTER_FAULTS


def _walsh_hadamard(values: Floats) -> Floats:
    """Six bits of the index at a time."""
    matrix = np.ones((1, 1), np.float32)
    for _ in range(6):
        matrix = np.block([[matrix, matrix], [matrix, -matrix]])
    for _ in range(_WINDOW // 6):
        values = (values.reshape(64, -1).T @ matrix).ravel()
    return values


def convolutional_code(streams: Sequence[Stream]) -> Convolutional | None:
    """The code whose parity check the bits keep best.

    One transform of the histogram of windows tries every check. Each window counts once, so that
    idle patterns do not, and a check must hold at one of the two pairings only.
    """
    longest = max((stream.bits for stream in streams), key=len, default=np.zeros(0, np.uint8))
    values = windows(longest[:_EXAMINED_BITS], _WINDOW)
    if len(values) < 200:
        return None
    seen = np.zeros((2, 1 << _WINDOW), np.float32)
    seen[np.arange(len(values)) % 2, values] = 1
    even, odd = (_walsh_hadamard(own) / np.sqrt(own.sum()) for own in seen)
    strengths = np.maximum(abs(even), abs(odd))
    strengths[0] = 0
    codes = []
    for check in np.flatnonzero(strengths > max(_SIGMAS, 0.85 * strengths.max()))[:4096].tolist():
        own, other = sorted([even[check], odd[check]], key=abs, reverse=True)
        taps = spelled(check, _WINDOW).reshape(-1, 2)
        used = np.flatnonzero(taps.any(axis=1))
        second, first = (number(column) for column in taps[used[0] : used[-1] + 1][::-1].T)
        is_proper = min(first.bit_count(), second.bit_count()) >= 2 and first != second
        # A multiple of a code's check holds too, but belongs to a catastrophic code.
        is_proper = is_proper and greatest_common_divisor(first, second) == 1
        if is_proper and np.ptp(used) >= SHORTEST_CODE - 1 and abs(other) < 0.7 * abs(own):
            is_transparent = first.bit_count() % 2 == second.bit_count() % 2 == 1
            # Its two ends are tapped by both branches, unless the pairing is off by one.
            rank = np.ptp(used), -(first & second & 1), -abs(own)
            codes.append((rank, Convolutional(first, second, bool(own < 0 and is_transparent))))
    return min(codes, key=lambda pair: pair[0])[1] if codes else None


def standard_code(streams: Sequence[Stream]) -> Convolutional | None:
    """CCSDS's code in either order, if its check holds in any stretch of the bits."""
    for stream in streams:
        if len(stream) < 2 * _BLOCK_PAIRS:
            continue
        bits = stream.bits
        # An idle pattern keeps many checks by itself.
        is_varied = windows(np.r_[bits ^ np.roll(bits, 48), np.ones(15, np.uint8)], 16) > 0
        for code in (Convolutional(0o171, 0o133), Convolutional(0o133, 0o171)):
            checks = (code.checks(stream.soft) * is_varied)[: len(bits) // 2 * 2].reshape(-1, 2)
            firsts = np.arange(0, len(checks), _BLOCK_PAIRS)
            moments = np.stack([checks, checks**2], axis=2).astype(float)
            totals = np.cumsum(np.r_[0 * moments[:1], np.add.reduceat(moments, firsts)], axis=0)
            for count in (2, 8, 32):
                span = min(count, len(firsts))
                sums, squares = (totals[span:] - totals[:-span]).transpose(2, 0, 1)
                sigmas = sums / np.sqrt(squares + 1)
                contrast = abs(abs(sigmas[:, 0]) - abs(sigmas[:, 1]))
                if contrast.max() > _STANDARD_SIGMAS:
                    own = sigmas[contrast.argmax()]
                    return replace(code, invert=bool(own[abs(own).argmax()] < 0))
    return None


def scrambler(streams: Sequence[Stream]) -> Scrambler | None:
    """The one that bares the most idle fill: flags, a preamble or zeros, which repeat bytewise."""
    bits = np.concatenate([stream.bits for stream in streams])[:_EXAMINED_BITS]
    changes: Bits = bits[8:] ^ bits[:-8]
    reach = _LONGEST_SOUGHT_SCRAMBLER
    if len(changes) < 8 * reach:
        return None
    size = (len(changes) - reach) // 32 * 32
    delayed = np.array(
        [np.packbits(changes[reach - d :][:size]).view(np.uint32) for d in range(reach + 1)]
    )
    bared = (delayed[0] ^ delayed[:, None] ^ delayed == 0) & (delayed[0] != 0)
    counts = np.triu(bared[1:, 1:].sum(axis=2), 1)
    short, long = np.unravel_index(counts.argmax(), counts.shape)
    if counts.max() >= 2 and counts.max() > np.count_nonzero(delayed[0] == 0):
        return Scrambler(int(short) + 1, int(long) + 1)
    return None
