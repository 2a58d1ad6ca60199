"""Alphabets: start-stop characters, Varicode and plain ASCII."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...arrays import Integers
from ...dsp.switching import runs as true_runs
from ...schemes.bits import ungroup
from ..alphabets import TEXT_BITS, Ascii, Varicode
from ..coding import Coding
from ..framing import before_fill
from ..start_stop import StartStop
from ..step import rounded
from ..stream import Burst, Stream
from .evidence import CERTAIN_BITS, Candidate

# The share of stop bits, or of the gaps between Varicode's words, that errors may spoil.
_SPOILED = 0.04
_FORMAT_COST = 5.0
_EXAMINED_RUNS = 4096
# Text is at least this share of the bits that are no idle fill.
_TEXT_SHARE = 0.5
_SHORTEST_LINE = 8


def _variety(values: Integers) -> float:
    """From 1 for text down to 0 for a pattern that merely repeats."""
    counts = np.unique(values, return_counts=True)[1]
    return float(np.minimum(counts, len(values) / 8).sum() / len(values)) * (len(counts) > 3)


def start_stop(bursts: Sequence[Burst]) -> Iterator[Candidate]:
    """The format whose stop bits are most surely there."""
    period = float(np.median([burst.stream.period for burst in bursts]))
    runs = [burst.head(_EXAMINED_RUNS).runs for burst in bursts[:16]]
    runs = [own for own in runs if len(own) > 8]
    found = []
    # One and a half stop bits make a receiver count half bits.
    for bit in (period, 2 * period) if runs else ():
        if np.mean(np.concatenate([np.diff(own.edges) for own in runs]) < 0.6 * bit) > 0.1:
            continue
        for slots in range(5, 10):
            step = StartStop("8E1" if slots == 9 else f"{slots}N1", rounded(bit, 4))
            for is_inverted in (False, True):
                readings = [step.characters(own, is_inverted) for own in runs]
                is_framed = np.concatenate([reading.is_framed for reading in readings])
                values = np.concatenate([reading.values for reading in readings])[is_framed]
                if len(values) < 4:
                    continue
                chance = min(max(ungroup(values, slots).mean(), 0.5), 1 - _SPOILED)
                evidence = len(values) * _variety(values) * math.log2((1 - _SPOILED) / chance)
                evidence += np.count_nonzero(~is_framed) * math.log2(_SPOILED / (1 - chance))
                # A last bit that is always 1 is a stop bit, and the format one bit shorter.
                if slots > 5 and np.mean(values >> slots - 1) > 1 - 2 * _SPOILED:
                    continue
                steps = np.concatenate([np.diff(r.starts[r.is_framed]) for r in readings]) / bit
                # A second stop bit is as much evidence again.
                is_long = steps > slots + 2.75
                odds = np.log2([_SPOILED / (1 - chance), (1 - _SPOILED) / chance])[1 * is_long]
                evidence += max(odds.sum(), 0) * _variety(values)
                found.append((evidence - slots / 2, slots, step, values, steps))
    if found:
        evidence, slots, step, values, steps = max(found, key=lambda entry: entry[0])
        even = step.is_even(values).mean()
        has_parity = slots > 5 and abs(even - 0.5) > 0.45 and (slots == 9 or len(values) > 10)
        if slots == 9 and not has_parity:
            return
        width, parity = slots - has_parity, "OE"[int(even > 0.5)] if has_parity else "N"
        idle = np.quantile(steps, 0.2) - slots - 1 if len(steps) else 1
        stop = min((1, 1.5, 2), key=lambda stop: abs(stop - idle))
        if width >= 7 and evidence > 0:
            evidence += max(TEXT_BITS[values % 2**width].sum() * _variety(values), 0)
        step = StartStop(f"{width}{parity}{stop}", step.bit)
        yield Candidate(Coding((step,)), evidence - _FORMAT_COST)


def is_conclusive(characters: Candidate) -> bool:
    """Characters of eight bits in all may be a packet's bytes of text; others can be no more."""
    (step,) = characters.coding.steps
    assert isinstance(step, StartStop)
    return characters.evidence >= 2 * CERTAIN_BITS and step.character_bits != 8


def varicode(lines: Coding, streams: Sequence[Stream]) -> Iterator[Candidate]:
    """In noise, half of the words are followed by more than two zeros."""
    evidence, text = 0.0, ""
    for stream in streams:
        words = Varicode.words(stream.bits[:_EXAMINED_RUNS])
        spans = np.array([word.span() for word in words]).reshape(-1, 2)
        gaps = spans[1:, 0] - spans[:-1, 1]
        evidence += np.count_nonzero(gaps == 2) * math.log2(2 * (1 - _SPOILED))
        evidence += np.count_nonzero((gaps > 2) & (gaps < 8)) * math.log2(2 * _SPOILED)
        text += Varicode.text(words)
    if len(set(text)) >= 8:
        values = np.array([min(ord(character), 255) for character in text])
        evidence = evidence * _variety(values) + np.minimum(TEXT_BITS[values], 0).sum() / 2
        yield Candidate(lines.then(Varicode()), evidence - _FORMAT_COST)


def _may_be_text(streams: Sequence[Stream]) -> bool:
    """Text's highest bit is steady, so bits that lie a byte apart agree for long in one place."""
    for stream in streams:
        same = stream.bits[8:] == stream.bits[:-8]
        for place in range(8):
            lengths = np.diff(true_runs(same[place::8]))
            if lengths[lengths >= _SHORTEST_LINE].sum() * 8 > _TEXT_SHARE / 4 * len(same):
                return True
    return False


def plain_ascii(lines: Coding, streams: Sequence[Stream], readings: int) -> Iterator[Candidate]:
    streams = [stream[: 4 * _EXAMINED_RUNS] for stream in streams]
    total = sum(before_fill(stream.bits[::-1]) for stream in streams) / readings
    for lsb in (False, True) if _may_be_text(streams) else ():
        coding = lines.then(Ascii(lsb))
        frames = [frame for s in streams for frame in coding.chosen(coding.frames(s))]
        if frames and sum(len(frame.bits) for frame in frames) >= _TEXT_SHARE * total:
            frames = list({frame.text: frame for frame in frames}.values())
            data = np.concatenate([frame.data for frame in frames])
            # Each stretch of text had the choice of where to begin and end.
            evidence = TEXT_BITS[data].sum() * _variety(data) - 12 * len(frames)
            yield Candidate(coding, evidence - _FORMAT_COST)
