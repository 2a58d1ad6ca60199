"""From a file's channels or columns to one signal."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from ..arrays import Floats, Samples
from ..errors import UmidError
from .contents import Contents, Request, listed

# Lossy coding and dither leave two copies of one sound this close. I and Q differ far more.
_SAME_SOUND_POWER_RATIO = 1e-3
# |E z^2| / E |z|^2 is near 0 for I and Q, and near 1 for one sound, however it is panned.
_MOST_IMPROPRIETY = 0.5
_COMPARED_SAMPLES = 2**19


def one_signal(contents: Contents, request: Request) -> Contents:
    """Contents whose `read` gives flat arrays: one channel, or two as I and Q."""
    chosen = [channel_index(name, contents.channels) for name in request.channels]
    if request.pipe and not chosen and len(contents.channels) == 2:
        contents, opening = _with_opening(contents)
        chosen = _default_choice(contents, opening, request)
    chosen = chosen or _default_choice(contents, contents.read(), request)
    if len(chosen) > (1 if contents.is_complex else 2):
        raise UmidError("too many channels are chosen; give --channel one, or two real ones as I,Q")

    def combine(frames: Samples) -> Samples:
        if len(chosen) == 1:
            return np.ascontiguousarray(frames[:, chosen[0]])
        is_whole = chosen == [0, 1] and frames.shape[1] == 2 and frames.flags.c_contiguous
        return (frames if is_whole else frames.take(chosen, axis=1)).view(np.complex64)[:, 0]

    is_complex = contents.is_complex or len(chosen) == 2
    layout = None
    if contents.layout and chosen == list(range(len(contents.channels))):
        layout = replace(contents.layout[0], is_complex=is_complex), contents.layout[1]
    return replace(
        contents, read=lambda: map(combine, contents.read()), is_complex=is_complex, layout=layout
    )


def channel_index(name: str, channels: Sequence[str]) -> int:
    names = [channel.lower() for channel in channels]
    if name.lower() in names:
        return names.index(name.lower())
    if name.isdecimal() and 1 <= int(name[:9]) <= len(names):
        return int(name) - 1
    raise UmidError(f"it has no channel {name!r}; give --channel one of {listed(channels)}")


def _with_opening(contents: Contents) -> tuple[Contents, list[Samples]]:
    """A pipe's first samples, and contents that still begin with them."""
    frames, opening, count = contents.read(), [], 0
    while count < _COMPARED_SAMPLES and (block := next(frames, None)) is not None:
        opening.append(block)
        count += len(block)
    return replace(contents, read=lambda: chain(opening, frames)), opening


def _default_choice(contents: Contents, frames: Iterable[Samples], request: Request) -> list[int]:
    if len(contents.channels) == 1:
        return [0]
    if len(contents.channels) > 2 or contents.is_complex or not contents.pair_is_iq:
        pair = "" if contents.is_complex else ", or two as --channel I,Q"
        raise UmidError(
            f"it has several channels ({listed(contents.channels)}); "
            f"choose one with --channel{pair}"
        )
    (left, cross), (_, right) = _second_moments(frames)
    if left + right - 2 * cross < _SAME_SOUND_POWER_RATIO * left:
        request.tell(
            "its two channels are the same, so it is read as audio; pass --channel 1,2 for I and Q"
        )
        return [0]
    if contents.is_lossy and np.hypot(left - right, 2 * cross) > _MOST_IMPROPRIETY * (left + right):
        louder = int(right > left)
        request.tell(
            f"it is stereo sound, so channel {louder + 1} is read; pass --channel 1,2 for I and Q"
        )
        return [louder]
    return [0, 1]


def _second_moments(blocks: Iterable[Samples]) -> Floats:
    """The 2 by 2 sums of products, without an offset that both channels share."""
    moments, compared = np.zeros((2, 2)), 0
    for frames in blocks:
        pairs = np.where(np.isfinite(frames), frames, 0).astype(np.float64)
        pairs -= pairs[:, 0].mean()
        moments += pairs.T @ pairs
        compared += len(pairs) if moments.any() else 0  # silence says nothing either way
        if compared >= _COMPARED_SAMPLES:
            break
    return moments
