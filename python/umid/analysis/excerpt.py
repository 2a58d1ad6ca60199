"""A part of a recording, in time and in frequency."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Samples
from ..dsp.resampling import Tuner
from ..errors import UmidError
from ..recordings import Recording
from ..recordings.contents import Capture
from ..recordings.units import format_quantity

# The new rate leaves the filter a quarter of the band in which to fall.
_OVERSAMPLING = 1.25
# Of the sample rate; the filter then has some 150,000 taps.
NARROWEST_BAND = 1e-4


class Excerpt:
    """A band is moved to the middle of a complex recording at a lower rate.

    Args:
        start, duration: in seconds.
        band: its edges in Hz, as offsets from the centre or as radio frequencies.
    """

    def __init__(
        self,
        recording: Recording,
        start: float = 0.0,
        duration: float | None = None,
        band: tuple[float, float] | None = None,
    ) -> None:
        self._recording, rate = recording, recording.sample_rate
        self._first = round(start * rate)
        self.end = recording.length or math.inf  # in the recording's samples
        if duration is not None:
            self.end = min(self.end, self._first + round(duration * rate))
        if self._first >= self.end:
            raise self._emptiness()
        self._step, self._offset, self._tuner = 1, 0.0, None
        if band:
            low, high = self._offsets(*band)
            self._step, self._offset = _decimation(rate, high - low), (low + high) / 2
            self._tuner = Tuner(self._offset / rate, (high - low) / rate, self._step)
        self.is_complex = recording.is_complex or bool(band)
        self.sample_rate = rate / self._step if recording.has_sample_rate else None

    @property
    def captures(self) -> list[Capture]:
        recording, first = self._recording, self._first
        opening = replace(recording.capture_at(first), start=first)
        if first:
            opening = replace(opening, time=recording.time_at(first))
        later = (each for each in recording.captures if first < each.start < self.end)
        return [
            Capture(
                math.ceil((each.start - first) / self._step),
                None if each.frequency is None else each.frequency + self._offset,
                each.time,
            )
            for each in (opening, *later)
        ]

    def cut(self, chunks: Iterable[Samples]) -> Iterator[Samples]:
        """From the recording's chunks, of which no more are read than needed."""
        position = 0
        for chunk in chunks:
            part = chunk[max(self._first - position, 0) : int(min(self.end - position, len(chunk)))]
            position += len(chunk)
            if len(part):
                yield self._tuner.process(part.astype(np.complex64)) if self._tuner else part
            if position >= self.end:
                break
        if position <= self._first and self._recording.length == position:
            raise self._emptiness()
        if self._tuner:
            yield self._tuner.flush()

    def _emptiness(self) -> UmidError:
        recording = self._recording
        lasts = f", of {recording.length / recording.sample_rate:g} s," if recording.length else ""
        return UmidError(
            f"{recording.name}{lasts} has no samples then; check --start and --duration"
        )

    def _offsets(self, low: float, high: float) -> tuple[float, float]:
        recording, rate = self._recording, self._recording.sample_rate
        lowest, highest = -rate / 2 * recording.is_complex, rate / 2
        if high - low < NARROWEST_BAND * rate:
            raise UmidError(
                f"{recording.name}: the band must be {NARROWEST_BAND * rate:g} Hz or more, from "
                "low to high; cut a narrower one in two steps"
            )
        centres = [0.0, *filter(None, [recording.capture_at(self._first).frequency])]
        for centre in centres:
            if centre + lowest <= low and high <= centre + highest:
                return low - centre, high - centre
        spans = (
            " to ".join(format_quantity(centre + edge, "Hz") for edge in (lowest, highest))
            for centre in centres
        )
        raise UmidError(f"{recording.name}: the band is outside it; stay in {' or '.join(spans)}")


def _decimation(rate: float, width: float) -> int:
    """The greatest that holds the band, or one near it that leaves a whole rate, as WAV needs."""
    most = max(int(rate / (_OVERSAMPLING * width)), 1)
    return next((step for step in range(most, most // 2, -1) if rate % step == 0), most)
