"""How far a chain is to be believed: its regularity in bits, less the bits that name it.

Each choice in a chain has a cost, which is minus the logarithm of its prior probability. The
probabilities of all chains sum to at most one, so noise gives any of them an evidence of n bits
with a probability below 2^-n, however many were tried.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ...arrays import Integers
from ..alphabets import IS_TEXT
from ..checks import Check
from ..coding import Coding
from ..stream import Frame, Stream, number

# Once in 130,000 searches of noise, at most.
ESTABLISHED_BITS = 17.0
# No other chain is sought once one has this much.
CERTAIN_BITS = 48.0
_WEIGHED_FRAMES = 64


@dataclass(frozen=True)
class Candidate:
    """`plausibility` is in bits too. It chooses between chains, but establishes none."""

    coding: Coding
    evidence: float
    plausibility: float = 0.0


def best(candidates: Iterable[Candidate], least: float) -> Candidate | None:
    believed = (candidate for candidate in candidates if candidate.evidence >= least)
    return max(believed, key=lambda c: c.evidence + c.plausibility, default=None)


def frames_of(coding: Coding, streams: Sequence[Stream]) -> list[Frame]:
    """The streams are what the coding's pulse and line codes give."""
    return [frame for stream in streams for frame in coding.chosen(coding.frames(stream))]


def weighed(coding: Coding, frames: Sequence[Frame], cost: float) -> Candidate:
    """A checked chain. A frame that repeats, or is the sum of others, proves nothing more."""
    check = coding.steps[-1]
    span = slice(check.skip, check.end or None) if isinstance(check, Check) else slice(None)
    distinct = list({frame.bits[span].tobytes(): frame for frame in frames}.values())
    basis, evidence = Basis(), 0.0
    passed = [frame for frame in distinct if frame.valid]
    for frame in passed[:_WEIGHED_FRAMES]:
        bits = frame.bits[span]
        is_trivial = len(set(np.packbits(bits).tolist())) <= 1
        if not is_trivial and basis.add(number(np.r_[np.uint8(1), bits])):
            evidence += frame.check_evidence
    # Any so many of the frames might have been the ones to pass.
    evidence -= math.log2(math.comb(len(distinct), min(len(passed), _WEIGHED_FRAMES)))
    plausibility = redundancy(np.concatenate([f.data for f in passed[:8]])) if passed else 0.0
    return Candidate(coding, evidence - cost, float(plausibility))


class Basis:
    """Linearly independent vectors over GF(2), as whole numbers."""

    def __init__(self) -> None:
        self._vectors: list[int] = []

    def reduced(self, vector: int) -> int:
        for known in self._vectors:
            vector = min(vector, vector ^ known)
        return vector

    def add(self, vector: int) -> bool:
        """Whether it was independent of the others."""
        if vector := self.reduced(vector):
            self._vectors.append(vector)
        return vector > 0


def _byte_odds() -> Integers:
    chances = 0.5 / 256 + 0.2 * IS_TEXT / IS_TEXT.sum()
    chances[1:16] += 0.08 / 15
    chances[[0, 255]] += 0.2, 0.02
    return np.log2(256 * chances)


_BYTE_ODDS = _byte_odds()


def redundancy(data: Integers) -> Integers:
    """Bits by which the bytes are likelier as a message, with its zeros and text, than as noise."""
    return np.logaddexp2(_BYTE_ODDS[data].sum(axis=-1), 0)
