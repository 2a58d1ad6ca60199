"""A radio's samples, placed in the stream, in frequency and in time."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ... import limits
from ...arrays import Samples
from ..contents import unix_time
from ..sample_types import SampleType
from ..units import format_quantity

Tag = tuple[int, str, Any]  # a position among the samples that it comes with, a key, a value

# A greater step in rx_time is a clock being set, not samples being lost.
_LONGEST_OVERFLOW_SECONDS = 60.0
# A double holds today's date to a quarter of a microsecond.
_CLOCK_RESOLUTION_SECONDS = 1e-6


@dataclass(frozen=True)
class Tuning:
    sample_rate: float | None = None
    frequency: float | None = None
    gain: float | None = None  # dB; the radio's own choice if None
    antenna: str | None = None
    sample_type: SampleType | None = None  # of a ZeroMQ stream
    ppm: float | None = None  # how fast the radio's clock runs
    lo_offset: float | None = None  # Hz from the centre to a USRP's local oscillator
    bias_tee: bool = False


@dataclass(frozen=True)
class Remark:
    """For the user: what was really set, or what could not be."""

    text: str


@dataclass(frozen=True)
class Stretch:
    """Samples without a break. A jump in `start` is the number of samples that were lost."""

    samples: Samples
    start: int
    sample_rate: float | None
    frequency: float | None
    time: float  # of the first sample, in seconds since 1970


class Timeline:
    """Follows the rx_rate, rx_freq and rx_time tags, and hands on stretches."""

    def __init__(self, tuning: Tuning, deliver: Callable[[Stretch | Remark], None]) -> None:
        self.sample_rate, self.frequency = tuning.sample_rate, tuning.frequency
        self.clock_error = 0.0  # the share by which both are really higher than the device says
        self._deliver = deliver
        self._position = 0
        self._anchor: tuple[int, float] | None = None  # a position, and the device's time there
        self._epoch = 0.0

    def tell(self, text: str) -> None:
        self._deliver(Remark(text))

    def tell_setup(self, *facts: str) -> None:
        rate, frequency = self._corrected()
        tuned = format_quantity(frequency or 0, "Hz"), format_quantity(rate or 0, "S/s")
        self.tell(f"set to {', '.join((*tuned, *facts))}")

    def skip(self, count: int) -> None:
        self._position += count

    def add(self, samples: Samples, tags: Iterable[Tag] = ()) -> None:
        done = 0
        for position, key, value in sorted(tags, key=lambda tag: tag[0]):
            position = min(max(position, 0), len(samples))
            self._hand_on(samples[done:position])
            done = position
            self._obey(key, value)
        self._hand_on(samples[done:])

    def _hand_on(self, samples: Samples) -> None:
        if not len(samples):
            return
        if (device_time := self._device_time()) is None:
            when = time.time() - len(samples) / (self.sample_rate or math.inf)
        else:
            when = self._epoch + device_time
        self._deliver(Stretch(samples, self._position, *self._corrected(), when))
        self.skip(len(samples))

    def _corrected(self) -> tuple[float | None, float | None]:
        scale = 1 + self.clock_error
        return (
            self.sample_rate and self.sample_rate * scale,
            self.frequency and self.frequency * scale,
        )

    def _obey(self, key: str, value: Any) -> None:
        """rx_time is whole seconds and a fraction; the others are one number."""
        parts = value if isinstance(value, tuple | list) else [value]
        if not all(isinstance(part, int | float) and math.isfinite(part) for part in parts):
            return
        number = float(sum(parts))
        if key == "rx_rate" and 1 <= number <= limits.SAMPLE_RATE.highest:
            if (device_time := self._device_time()) is not None:
                self._anchor = self._position, device_time
            self.sample_rate = number
        elif key == "rx_freq":
            self.frequency = number
        elif key == "rx_time":
            self._set_time(number)

    def _set_time(self, seconds: float) -> None:
        expected = self._device_time()
        lost = math.inf if expected is None else seconds - expected
        if abs(lost) > _LONGEST_OVERFLOW_SECONDS:
            self._epoch = 0.0 if unix_time(seconds) else time.time() - seconds
        elif lost > _CLOCK_RESOLUTION_SECONDS and self.sample_rate:
            self._position += round(lost * self.sample_rate)
        self._anchor = self._position, seconds

    def _device_time(self) -> float | None:
        """Of the next sample."""
        if self._anchor is None:
            return None
        position, seconds = self._anchor
        return seconds + (self._position - position) / (self.sample_rate or math.inf)
