"""What a radio's `rx_rate`, `rx_freq` and `rx_time` tags say about a stream."""

import logging
import math
from dataclasses import dataclass, replace
from fractions import Fraction

import pmt

from .. import limits
from ..errors import UmidError
from .outlet import Tag
from .stream import StreamBlock

RADIO_TAGS = ("rx_rate", "rx_freq", "rx_time")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class StreamTuning:
    """The sample rate and, where known, the centre frequency (Hz) and time (s) of a stream."""

    sample_rate: float
    frequency: float | None = None
    # The time of sample 0, exact: a float cannot tell one sample from the next decades after 1970.
    epoch: Fraction | None = None

    def __post_init__(self) -> None:
        limits.SAMPLE_RATE.check(self.sample_rate)

    def time_at(self, position: int) -> Fraction | None:
        return None if self.epoch is None else self.epoch + self._seconds(position)

    def at_rate(self, sample_rate: float, position: int) -> "StreamTuning":
        """The same stream with another rate from `position` on, its clock running on."""
        changed, now = replace(self, sample_rate=float(sample_rate)), self.time_at(position)
        return changed if now is None else changed._at_time(now, position)

    def after(self, tags: list[Tag]) -> "StreamTuning":
        """The tuning after the tags of one sample; equal to this one if they only confirm it."""
        tuning = self
        for tag in tags:
            try:
                tuning = tuning._after(tag)
            except (TypeError, ValueError, OverflowError):
                _log.warning(
                    "ignoring %s at sample %d: it is %s", tag.name, tag.position, tag.value
                )
        return tuning

    def _after(self, tag: Tag) -> "StreamTuning":
        if tag.name == "rx_rate":
            return self.at_rate(_number(tag), tag.position)
        if tag.name == "rx_freq":
            return replace(self, frequency=_number(tag))
        if tag.name == "rx_time":
            whole, part = pmt.to_python(tag.value)
            stated, expected = Fraction(whole) + Fraction(part), self.time_at(tag.position)
            if expected is None or abs(stated - expected) > self._seconds(1) / 2:
                return self._at_time(stated, tag.position)
        return self

    def _at_time(self, time: Fraction, position: int) -> "StreamTuning":
        return replace(self, epoch=time - self._seconds(position))

    def _seconds(self, samples: int) -> Fraction:
        return samples / Fraction(self.sample_rate)


def _number(tag: Tag) -> float:
    number = float(pmt.to_python(tag.value))
    if not math.isfinite(number):
        raise ValueError(number)
    return number


class TunedBlock(StreamBlock):
    """A block that starts afresh when the radio retunes, changes rate or drops samples."""

    _tuning: StreamTuning

    def set_sample_rate(self, sample_rate: float) -> None:
        """End the current signals and go on at another rate, in Hz."""
        with self._lock:
            self._retune(self._tuning.at_rate(sample_rate, self._position))

    def _abandon(self) -> None:
        super()._abandon()
        self._tuning = replace(self._tuning, epoch=None)

    def _interrupts(self, tags: list[Tag]) -> bool:
        return any(tag.name in RADIO_TAGS for tag in tags)

    def _obey(self, tags: list[Tag]) -> None:
        self._retune(self._tuning.after(tags))

    def _retune(self, tuning: StreamTuning) -> None:
        if tuning == self._tuning:
            return
        self._end_stretch()
        previous, self._tuning = self._tuning, tuning
        try:
            self._start_stretch()
        except UmidError:
            self._tuning = previous
            self._start_stretch()
            raise
