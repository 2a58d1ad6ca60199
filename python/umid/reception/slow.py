"""Slow signals, of which one window shows too little, whatever the sample rate.

Such a signal gets a channel: its band is decimated into a receiver of its own, whose window spans
seconds or minutes. That receiver then speaks for the band.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..arrays import Samples
from ..dsp.resampling import Mixer, Resampler, through
from ..schemes import CARRIER, UNKNOWN
from .classification.signal import SURE
from .report import Piece, Report

# Each kind of channel's width in Hz and window in seconds: for Morse or FT8, and for WSPR.
KINDS = ((4000.0, 14.0), (200.0, 120.0))
# A signal of fewer symbols than this has not shown its alphabet or its longest runs.
ENOUGH_SYMBOLS = 64
MOST_CHANNELS = 4
# A channel closes once its band has been silent for this part of its window.
SILENCE = 1 / 4
# The band fills this part of the channel's sample rate, and the signal lies that far off its DC.
FILL, OFFSET = 0.85, 1 / 16
# The first of the two filters leaves this many times the band, and so needs few taps.
FIRST_STAGE = 8


class Receives(Protocol):
    def process(self, chunk: Samples) -> list[Piece]: ...

    def flush(self) -> list[Piece]: ...


# Makes a receiver, given its sample rate and window.
Factory = Callable[[float, int], Receives]


@dataclass
class _Band:
    centre: float  # Hz
    width: float
    seconds: float

    def holds(self, report: Report) -> bool:
        if report.carrier is None:
            return False
        return abs(report.carrier - self.centre) + (report.bandwidth or 0) < self.width / 2


class _Channel:
    def __init__(self, band: _Band, rate: float, origin: int, make: Factory) -> None:
        self.band, self._origin, self.heard = band, origin, origin
        self.span = band.seconds * rate  # input samples
        edge = band.width / rate / 2
        first = max(int(FILL / (2 * edge) / FIRST_STAGE), 1)
        second = int(FILL / (2 * edge) / first)
        self._mixer, self._step = Mixer(-band.centre / rate), first * second
        self._filters = [
            Resampler.lowpass(step, edge * before, 1 / step - edge * before)
            for step, before in ((first, 1), (second, first))
            if step > 1
        ]
        self._receiver = make(rate / self._step, round(self.span / self._step))

    def process(self, samples: Samples, is_last: bool) -> list[Piece]:
        # Half of a real signal's power lies in its mirror image.
        gain = np.float32(1 if np.iscomplexobj(samples) else math.sqrt(2))
        samples = self._mixer.process(samples)
        for stage in self._filters:
            samples = through(stage, samples, is_last)
        pieces = self._receiver.process(gain * samples)
        pieces += self._receiver.flush() if is_last else []
        return [self._placed(piece.moved(self._origin, self._step)) for piece in pieces]

    def _placed(self, piece: Piece) -> Piece:
        carrier = self.band.centre + (piece.report.carrier or 0)
        return replace(piece, report=replace(piece.report, carrier=carrier))


class SlowChannels:
    """Stands behind a receiver whose window is `window` samples; `numbers` numbers its signals."""

    def __init__(self, rate: float, window: int, make: Factory, numbers: Iterator[int]) -> None:
        self._rate, self._window, self._make, self._numbers = rate, window, make, numbers
        self._kinds = [(hz, s) for hz, s in KINDS if s * rate > 2 * window and 2 * hz < rate]
        self._channels: list[_Channel] = []
        self._muted: dict[int, _Channel] = {}  # by the signal that it speaks for
        self._renumbered: dict[tuple[_Channel, int], int] = {}

    def process(
        self, samples: Samples, origin: int, pieces: list[Piece], is_final: bool
    ) -> list[Piece]:
        """Takes the samples that a window has spent, and its pieces; gives those to report."""
        kept = [piece for piece in pieces if not self._takes(piece, origin, is_final)]
        for channel in list(self._channels):
            is_last = is_final or origin + len(samples) > channel.heard + SILENCE * channel.span
            kept += self._own(channel, channel.process(samples, is_last))
            if is_last:
                self._channels.remove(channel)
        return kept

    def _takes(self, piece: Piece, origin: int, is_final: bool) -> bool:
        report = piece.report
        if piece.first and (channel := self._channel_for(report, origin, is_final)):
            if self._is_steady_carrier(report):
                # It is reported at once, and listened to for one long window in case it is not.
                channel.heard = max(channel.heard, piece.start + round(channel.span))
            else:
                self._muted[piece.signal] = channel
        channel = (self._muted.pop if piece.last else self._muted.get)(piece.signal, None)
        if channel:
            channel.heard = max(channel.heard, piece.start + piece.length)
        return channel is not None

    def _channel_for(self, report: Report, origin: int, is_final: bool) -> _Channel | None:
        known = next((channel for channel in self._channels if channel.band.holds(report)), None)
        if known or is_final or len(self._channels) >= MOST_CHANNELS or report.carrier is None:
            return known
        symbols = (report.symbol_rate or math.inf) * report.length / self._rate
        is_named = report.scheme not in (CARRIER, UNKNOWN) and report.confidence > SURE
        if is_named and symbols >= ENOUGH_SYMBOLS:
            return None
        for width, seconds in self._kinds:
            band = _Band(report.carrier - OFFSET * width, width, seconds)
            is_free = all(
                abs(other.band.centre - band.centre) > (other.band.width + width) / 2
                for other in self._channels
            )
            if band.holds(report) and is_free:
                self._channels.append(_Channel(band, self._rate, origin, self._make))
                return self._channels[-1]
        return None

    def _own(self, channel: _Channel, pieces: list[Piece]) -> Iterator[Piece]:
        for piece in pieces:
            key = channel, piece.signal
            if piece.report.scheme != CARRIER and not piece.last:
                channel.heard = max(channel.heard, piece.start + piece.length + round(channel.span))
            if piece.first and not self._is_steady_carrier(piece.report):
                self._renumbered[key] = next(self._numbers)
            number = (self._renumbered.pop if piece.last else self._renumbered.get)(key, None)
            if number is not None:
                yield replace(piece, signal=number)

    def _is_steady_carrier(self, report: Report) -> bool:
        return report.scheme == CARRIER and report.length > self._window * 3 / 4
