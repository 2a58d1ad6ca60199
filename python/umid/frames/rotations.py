"""The readings of a burst that a blind receiver cannot tell apart: rotations and the mirror."""

from dataclasses import replace
from functools import lru_cache, reduce

import numpy as np

from ..arrays import Floats, Integers
from ..modems.coding import nearest
from ..schemes import Scheme, Waveform
from ..schemes.bits import group, ungroup
from ..schemes.scheme import SYMMETRY_TOLERANCE
from .stream import Burst, Stream, signs


def reading_count(burst: Burst) -> int:
    scheme = burst.scheme
    if scheme is None or scheme.order <= 2:
        return 1
    return 2 if scheme.waveform is Waveform.OFFSET else len(_relabelings(scheme))


def reading(burst: Burst, index: int) -> Stream:
    """Reading 0 is the receiver's. None is another's inverse, since framings try both."""
    stream, scheme, width = burst.stream, burst.scheme, burst.width
    if not index or scheme is None:
        return stream
    if scheme.waveform is Waveform.OFFSET:
        # The rails take turns, so a quarter turn or the mirror only inverts one of them.
        return replace(
            stream, soft=stream.soft * np.resize(np.array([1, -1], np.float32), len(stream))
        )
    stream = stream[: len(stream) // width * width] if len(stream) % width else stream
    new, sources, is_moved = _relabeling(scheme, index)
    sureness = abs(stream.soft).reshape(-1, width)
    moved = sureness.take(sources, axis=1)
    if not all(is_moved):
        moved = np.where(is_moved, moved, reduce(np.minimum, sureness.T)[:, None])
    soft = new.take(group(stream.bits, width), axis=0) * moved
    return Stream(soft.ravel(), stream.times, stream.period)


@lru_cache(maxsize=256)
def _relabeling(scheme: Scheme, index: int) -> tuple[Floats, Integers, list[bool]]:
    """Each label's new soft bits; and for each of those, the likest old one, and if it is that.

    Where a bit only moves, its sureness moves with it; else a symbol is as sure as its worst.
    """
    table, width = _relabelings(scheme)[index], scheme.bits_per_symbol
    old, new = (signs(ungroup(t, width)).reshape(-1, width) for t in (np.arange(len(table)), table))
    likeness = abs(old.T @ new) / len(table)
    return new, likeness.argmax(axis=0), (likeness.max(axis=0) == 1).tolist()


@lru_cache(maxsize=64)
def _relabelings(scheme: Scheme) -> list[Integers]:
    """For each reading, the label that each of the receiver's becomes."""
    points, labels, size = scheme.points, scheme.labels(), 2**scheme.bits_per_symbol
    turns = scheme.symmetry if scheme.waveform is not Waveform.STEPPED else 1
    tables: list[Integers] = []
    for image in (points, points.conj()):
        for turned in image * np.exp(2j * np.pi * np.arange(turns) / turns)[:, None]:
            places, table = nearest(turned, points), np.arange(size)
            table[labels] = labels[places]
            is_new = not any((table == t).all() or (table == t ^ size - 1).all() for t in tables)
            if is_new and abs(points[places] - turned).max() < SYMMETRY_TOLERANCE:
                tables.append(table)
    return tables
