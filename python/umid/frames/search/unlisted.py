"""Checks that are worked out from frames whose ends are known: any CRC, sums and exclusive-ors.

A CRC's polynomial divides the difference of two equally long frames, whatever its register starts
from and whatever is added to it. So it is their greatest common divisor.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial, reduce
from itertools import islice
from operator import xor

from ..checks import CRC_WIDTHS, Check, Crc, Sum, Xor, catalogue
from .evidence import Basis
from .listed import SKIP_COSTS, crc_cost

# Fewer frames hold less evidence than it takes to name a check that is worked out from them.
FEWEST_FRAMES, _MOST_FRAMES = 3, 12
# Frames that differ in one place only share a long divisor, which says nothing of a CRC.
_LONGEST_DIVISOR = 64
# Bytes. The time for a divisor grows with the square of the length.
LONGEST_DIVIDED = 300
_SUM_COST = 3.0 + 8
_REFLECTED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def checks_of(frames: Sequence[bytes], may_skip: bool = True) -> Iterator[tuple[Check, float]]:
    """Checks that most of the frames end in, with their costs. They `may_skip` the first bytes."""
    frames = list(dict.fromkeys(frame for frame in frames if len(frame) > 2))
    if len(frames) < FEWEST_FRAMES:
        return
    for skip, cost in enumerate(SKIP_COSTS[: None if may_skip else 1].tolist()):
        covered = list(dict.fromkeys(frame[skip:] for frame in frames))
        for check, own_cost in (*_sums(covered), *_crcs(covered)):
            yield replace(check, skip=8 * skip), cost + own_cost


def _sums(frames: list[bytes]) -> Iterator[tuple[Check, float]]:
    if len({frame[-1] for frame in frames}) < 3:
        return
    frames = frames[:_MOST_FRAMES]
    sums = [(frame[-1], sum(frame[:-1])) for frame in frames]
    for make, added in (
        (Sum, [(last - total) % 256 for last, total in sums]),
        (partial(Sum, negate=True), [(last + total) % 256 for last, total in sums]),
        (Xor, [reduce(xor, frame) for frame in frames]),
    ):
        # A value that most have lies in the middle.
        plus = sorted(added)[len(added) // 2]
        if added.count(plus) > max(2, len(added) / 2):
            yield make(plus=plus), _SUM_COST


def _crcs(frames: list[bytes]) -> Iterator[tuple[Check, float]]:
    # Each frame with the first of its length. The commonest length comes first.
    sizes = [size for size, _ in Counter(map(len, frames)).most_common() if size <= LONGEST_DIVIDED]
    groups = [[frame for frame in frames if len(frame) == size] for size in sizes]
    for reflect in (False, True):
        # A frame with an error spoils the divisor if it is one of the first three.
        divisor = _common_divisor(_differences(groups, reflect)) or _common_divisor(
            _differences([group[3:] for group in groups], reflect)
        )
        if not 0 < divisor.bit_length() <= _LONGEST_DIVISOR:
            continue
        choices = {
            p: 2 + math.log2(len(_polynomials()))
            for p in _polynomials()
            if not _remainder(divisor, p)
        }
        if divisor.bit_length() - 1 in CRC_WIDTHS and divisor != 0x101:
            choices.setdefault(divisor, divisor.bit_length() + 2.0)
        for polynomial, cost in choices.items():
            if polynomial.bit_length() < 8 * sizes[0]:
                yield _completed(Crc(hex(polynomial), reflect=reflect), frames, cost + 1)


@cache
def _polynomials() -> set[int]:
    return {crc.polynomial for crc in catalogue().values()}


def _remainder(value: int, divisor: int) -> int:
    degree = divisor.bit_length()
    while (shift := value.bit_length() - degree) >= 0:
        value ^= divisor << shift
    return value


@lru_cache(maxsize=64)
def greatest_common_divisor(one: int, other: int) -> int:
    """Of two polynomials over GF(2)."""
    while other:
        if (shift := one.bit_length() - other.bit_length()) < 0:
            one, other = other, one
        else:
            one ^= other << shift
    return one


def _differences(groups: list[list[bytes]], reflect: bool) -> Iterator[int]:
    table = _REFLECTED if reflect else None
    for group in filter(None, groups):
        first = int.from_bytes(group[0].translate(table), "big")
        for frame in group[1:]:
            difference = first ^ int.from_bytes(frame.translate(table), "big")
            yield difference // (difference & -difference)


def _common_divisor(differences: Iterator[int]) -> int:
    """Passing over the odd one that shares none; 0 if it is no CRC's."""
    divisor, misses, hits = next(differences, 0), 0, 0
    for difference in islice(differences, _MOST_FRAMES - 2):
        one = greatest_common_divisor(difference, divisor)
        if one.bit_length() > min(CRC_WIDTHS):
            divisor, hits = one, hits + 1
        elif (misses := misses + 1) > hits:
            return 0
    return divisor if hits else 0


def _completed(crc: Crc, frames: list[bytes], cost: float) -> tuple[Check, float]:
    """With a catalogued name, or else the start and the mask, that most frames agree on."""
    size, order = crc.width // 8, "little" if crc.reflect else "big"

    def rest(crc: Crc, frame: bytes) -> int:
        found, sent = crc.of(frame[:-size]), frame[-size:]
        return int.from_bytes(found, order) ^ int.from_bytes(sent, order)  # type: ignore[arg-type]

    frames = [frame for frame in frames[:_MOST_FRAMES] if len(frame) > size]
    for name, listed in catalogue().items():
        is_kin = (listed.name, listed.reflect) == (crc.name, crc.reflect)
        if is_kin and 2 * sum(not rest(listed, frame) for frame in frames) > len(frames):
            return Crc(name), crc_cost(name) + 1
    rests = Counter((len(frame), rest(crc, frame)) for frame in frames).most_common()
    (length, mask), cost = rests[0][0], cost + crc.width
    choices = [(replace(crc, xor=mask), cost + 2 - crc.width * (not mask))]
    # The start shows only in frames of another length; each of its bits acts linearly on both.
    for other_length, other_mask in [pair for pair, _ in rests if pair[0] != length][:3]:
        basis = Basis()
        for bit in range(crc.width):
            probe = replace(crc, init=1 << bit)
            effect = rest(probe, bytes(length)) ^ rest(probe, bytes(other_length))
            basis.add(effect << crc.width | 1 << bit)
        if not (init := basis.reduced((mask ^ other_mask) << crc.width)) >> crc.width:
            xor = mask ^ rest(replace(crc, init=init), bytes(length))
            choices.append((replace(crc, init=init, xor=xor), cost + crc.width + 2))
    return max(choices, key=lambda choice: sum(not rest(choice[0], frame) for frame in frames))
