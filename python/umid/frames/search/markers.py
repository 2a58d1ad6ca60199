"""Sync words: the usual ones, what bursts share after their preamble, and what recurs."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from ...arrays import Bits
from ...dsp.switching import runs
from ..framing import Sync, match_surprises, word_of
from ..stream import MOST_FRAME_BITS, Stream, windows
from .evidence import ESTABLISHED_BITS

# Of CCSDS, GomSpace (two), TI, NGHam, Bluetooth advertising, POCSAG, IRIG 106, Silicon Labs, TI.
USUAL_WORDS = (
    *("0x1acffc1d", "0x930b51de", "0xc3aa6655", "0xd391d391", "0x5de62a7e", "0x6b7d9171"),
    *("0x7cd215d8", "0xfaf320", "0x2dd4", "0xd391"),
)
_USUAL_SYNCS = [Sync(word) for word in USUAL_WORDS]
# Less evidence is not worth a search of what follows a marker.
_LEAST_MARKER_BITS = 4.0
# A usual word is seldom sent inverted on purpose.
_INVERTED_COST = 5.0
SHORTEST_PREAMBLE, RECURRING_BITS = 14, 24
_LENGTH_PRIORS = {8: 0.05, 16: 0.4, 24: 0.1, 32: 0.35, 40: 0.02, 48: 0.03, 64: 0.05}
# Bits kept before a marker, and how far it is followed in either direction.
_LEAD, _REACH = 16, 256
_AGREEMENT = 0.85
_MOST_TAILS = 48

_Place = tuple[Bits, int, int]  # a stream's bits, an index, and 1 if they are inverted there


@dataclass(frozen=True, eq=False)
class Start:
    """One guess at where frames begin: the sync word, its cost, and the bits after each match."""

    sync: Sync
    cost: float
    tails: list[Bits]


@dataclass(frozen=True)
class Marker:
    """`starts` come in the order of their cost; `evidence` is that the marker is there at all.

    What merely recurs may be part of a message, unless it `is_regular`.
    """

    starts: list[Start]
    evidence: float
    is_usual: bool = False
    is_regular: bool = True


def usual_marker(streams: Sequence[Stream]) -> Marker | None:
    """The usual word that stands out most. Its evidence allows for the place and the choice."""
    bits = np.concatenate([stream.bits for stream in streams] or [np.zeros(0, np.uint8)])
    chance, found = math.log2(2 * len(bits) + 1), []
    for sync in _USUAL_SYNCS:
        size = len(sync.bits)
        matches = [match for match in sync.matches(bits) if match[2] > chance + 3]
        # A repeat proves nothing more.
        matches = list({(bits[m[0] :][:64] ^ m[1]).tobytes(): m for m in matches}.values())
        words = np.array([bits[end - size : end] ^ inverted for end, inverted, _ in matches])
        # An error that most matches have is none: that is another word.
        if matches and (words != sync.bits).sum(axis=0).max() <= max(len(matches) / 2, 1):
            surprises = match_surprises(size)[np.count_nonzero(words != sync.bits, axis=1)]
            # A preamble tells where a word will come, to a few bits, and no more.
            hints = np.array([match[2] for match in matches]) - surprises
            gains = surprises - np.where(hints > 8.5, np.maximum(chance - hints, 2), chance)
            found.append((gains.sum() - math.log2(len(USUAL_WORDS)), sync))
    evidence, sync = max(found, key=lambda pair: pair[0], default=(0, _USUAL_SYNCS[0]))
    if evidence < _LEAST_MARKER_BITS:
        return None
    frames = [frame for stream in streams for frame in sync.undo(stream)]
    frames = [frame for frame in frames if frame.evidence > chance + 3] or frames
    tails = [frame.bits for frame in frames[:_MOST_TAILS]]
    if not tails:
        return None
    inverse = Start(Sync(word_of(sync.bits ^ 1)), _INVERTED_COST, [tail ^ 1 for tail in tails])
    return Marker([Start(sync, 1.0, tails), inverse], evidence, is_usual=True)


def unknown_markers(streams: Sequence[Stream], count: int) -> list[Marker]:
    """Up to `count` after a preamble or, failing those, that recur."""
    markers = [_marker(places, None) for places in _after_preambles(streams, count)]
    if not any(marker.evidence >= ESTABLISHED_BITS for marker in markers):
        total = sum(map(len, streams))
        recurring = (_marker(places, total) for places in _recurring(streams, count + 3))
        believed = [marker for marker in recurring if marker.evidence >= ESTABLISHED_BITS]
        markers = sorted(believed, key=lambda marker: not marker.is_regular) + markers
    return [marker for marker in markers if marker.starts][:count]


def _after_preambles(streams: Sequence[Stream], count: int) -> list[list[_Place]]:
    """Groups of places where an alternation breaks off in the same way."""
    groups: dict[bytes, list[_Place]] = {}
    for stream in streams:
        bits = stream.bits
        changes = np.diff(bits) != 0
        spans = runs(changes)
        # A preamble is longer than chance makes any alternation in so many bits before it.
        is_long = np.diff(spans).ravel() >= np.maximum(np.log2(spans[:, 1]) + 6, SHORTEST_PREAMBLE)
        for place in (spans[is_long, 1] + 1).tolist():
            # An error within the preamble breaks it too.
            if place + 40 <= len(bits) and changes[place : place + 24].sum() < 20:
                key = changes[place : place + 7].tobytes()
                groups.setdefault(key, []).append((bits, place, int(bits[place])))
    ranked = sorted(groups.values(), key=len, reverse=True)[:count]
    return [[(b, p, i ^ group[0][2]) for b, p, i in group] for group in ranked]


def _recurring(streams: Sequence[Stream], count: int) -> Iterator[list[_Place]]:
    """Groups of places where the commonest stretches of bits begin."""
    mask = (1 << RECURRING_BITS) - 1
    values = [windows(stream.bits, RECURRING_BITS) for stream in streams]
    plain = [np.minimum(own, own ^ mask) for own in values]
    words, counts = np.unique(np.concatenate(plain), return_counts=True)
    for period in range(1, 9):
        counts[(words ^ words >> period) & mask >> period == 0] = 0
    # Idle fill with one odd bit is no marker either.
    changes = sum((words ^ words >> 1) >> place & 1 for place in range(RECURRING_BITS - 1))
    counts[(changes < 5) | (changes > RECURRING_BITS - 5)] = 0
    for _ in range(count):
        if counts.max(initial=0) < 2:
            return
        word = words[counts.argmax()]
        # The readings of one burst are alike, so what they share at one time has not recurred.
        by_time = {
            stream.times[place]: (stream.bits, place, int(own[place] != word))
            for stream, own, either in zip(streams, values, plain, strict=True)
            for place in np.flatnonzero(either == word).tolist()
        }
        places = list(by_time.values())
        common = _common(places, -1)[::-1]
        shared = np.r_[common, _common(places, 1)]
        seen = windows(shared, RECURRING_BITS)
        counts[np.isin(words, np.r_[word, seen, seen ^ mask])] = 0
        before = len(common) - min(_idle(shared), len(common))
        yield [(bits, place - before, inverted ^ places[0][2]) for bits, place, inverted in places]


def _idle(bits: Bits) -> int:
    """How many bits at the start repeat with a short period, or 0 if few do."""
    longest = max(
        period + int(np.r_[bits[period:] != bits[:-period], True].argmax()) for period in (2, 8)
    )
    return longest if longest >= 2 * 8 + 4 else 0


def _common(places: Sequence[_Place], direction: int) -> Bits:
    """The bits on which nearly all agree, from the places onwards or backwards."""
    votes = np.zeros((2, _REACH + 1), int)
    for bits, place, inverted in places[:_MOST_TAILS]:
        place = max(place, 0)
        part = (bits[place:] if direction > 0 else bits[:place][::-1])[:_REACH] ^ inverted
        votes[part, np.arange(len(part))] += 1
    voters = votes.sum(axis=0)
    agrees = (votes.max(axis=0) >= _AGREEMENT * voters) & (2 * voters > voters[0])
    return votes.argmax(axis=0)[: agrees.argmin()].astype(np.uint8)


def _marker(places: list[_Place], total: int | None) -> Marker:
    """`total` is the number of bits that were searched, unless a preamble gave the places."""
    places = [(bits, max(place, 0), inverted) for bits, place, inverted in places]
    shared, lead = _common(places, 1), _common(places, -1)[:_LEAD][::-1]
    # The word that found the places was chosen from among them, and so was their polarity.
    evidence = (len(places) - 1) * (min(len(shared), 64) - 1.0)
    evidence -= len(places) * math.log2(total) if total else 0
    stops = [
        later[1] if later[0] is bits and later[1] > place + 64 else len(bits)
        for (bits, place, _), later in zip(places, [*places[1:], places[0]], strict=True)
    ]
    tails = [
        bits[place : min(stop, place + MOST_FRAME_BITS)] ^ inverted
        for (bits, place, inverted), stop in zip(places[:_MOST_TAILS], stops, strict=False)
    ]
    known, starts = np.r_[lead, shared], []
    for end, chance in _end_priors(len(shared), len(places)).items():
        size = min(max(-(-end // 8) * 8, 16), len(lead) + end)
        word = known[len(lead) + end - size : len(lead) + end]
        if size >= 16 and word.min() < word.max():
            for inverted in (0, 1):
                own = [tail[end:] ^ inverted for tail in tails]
                cost = -math.log2(chance * (0.4 if inverted else 0.6))
                starts.append(Start(Sync(word_of(word ^ inverted)), cost + 2, own))
    starts.sort(key=lambda start: start.cost)
    return Marker(starts, evidence, is_regular=not total or _is_regular(places))


def _is_regular(places: Sequence[_Place]) -> bool:
    """Whether they open their bursts, or mostly keep one distance."""
    gaps = Counter(b[1] - a[1] for a, b in pairwise(places) if a[0] is b[0])
    if not gaps:
        return len(places) > 2 and median(place / len(bits) for bits, place, _ in places) < 0.3
    return max(gaps.values()) >= max(sum(gaps.values()) / 2, 3)


def _end_priors(shared: int, count: int) -> dict[int, float]:
    """The probability that the word ends so many bits after the marker's place.

    Its first bits may go on like the preamble, and the frame's first bits may be shared too.
    """
    chances: defaultdict[int, float] = defaultdict(float)
    for length, prior in _LENGTH_PRIORS.items():
        for slack in range(8):
            chances[length - slack] += prior / 2 ** (slack + 1)
    for end in range(1, 65):
        # Where bursts part ways, a word has just ended more often than not.
        is_near_edge = count > 2 and shared - end < 8
        chances[end] = (chances[end] + 0.004) * (1 + 15 * is_near_edge / 1.5 ** (shared - end))
    ends = {end: chance for end, chance in chances.items() if 4 <= end <= shared}
    return {end: chance / sum(ends.values()) for end, chance in ends.items()}
