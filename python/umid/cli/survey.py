"""From a recording to the receiver's pieces, and from pieces to numbered, finished findings."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from typing import IO

import numpy as np

from ..arrays import Samples
from ..errors import UmidError
from ..reception import Options, Piece, Receiver, Report, same_emitter
from ..recordings import Recording
from ..recordings.results import Finding, Row
from ..recordings.sigmf_metadata import format_time
from .interrupt import Interrupt

# An emitter keeps its number until this many others have been heard since.
REMEMBERED_EMITTERS = 256
_BITS_IN_MEMORY = 2**18

OnProgress = Callable[[str, int, int | None], None]


class Reading:
    """One pass of a receiver over a recording, up to its end or to Ctrl-C."""

    def __init__(self, recording: Recording, interrupt: Interrupt, on_progress: OnProgress) -> None:
        self.recording = recording
        self.position = 0
        self._energy = 0.0
        self._interrupt, self._on_progress = interrupt, on_progress

    def pieces(self, options: Options) -> Iterator[Piece]:
        recording = self.recording
        receiver = self._receiver(options)
        retunes = [
            later.start
            for earlier, later in pairwise(recording.captures)
            if later.frequency != earlier.frequency
        ][::-1]
        for chunk in self._interrupt.until(recording.chunks()):
            while retunes and retunes[-1] < self.position + len(chunk):
                before, chunk = np.split(chunk, [retunes.pop() - self.position])
                yield from self._feed(receiver, before)
                yield from receiver.flush()
            yield from self._feed(receiver, chunk)
            self._on_progress(recording.name, self.position, recording.length)
        yield from receiver.flush()

    def noise(self) -> Report:
        return Report.noise(self.position, self._energy / self.position)

    def _receiver(self, options: Options) -> Receiver:
        try:
            return Receiver(self.recording.sample_rate, options)
        except UmidError as error:
            raise UmidError(f"{self.recording.name}: {error}") from None

    def _feed(self, receiver: Receiver, chunk: Samples) -> list[Piece]:
        self.position += len(chunk)
        self._energy += float(np.vdot(chunk, chunk).real)
        return receiver.process(chunk)


class Emitters:
    """Gives one number, from 1, to the bursts that look like one transmitter's."""

    def __init__(self) -> None:
        self._heard: dict[int, tuple[Report, float | None]] = {}  # the latest is last
        self._count = 0

    def number(self, report: Report, centre: float | None) -> int:
        matches = (
            number
            for number, (known, its_centre) in reversed(self._heard.items())
            if its_centre == centre and same_emitter(known, report)
        )
        number = next(matches, self._count + 1)
        self._count = max(self._count, number)
        self._heard.pop(number, None)
        self._heard[number] = report, centre
        if len(self._heard) > REMEMBERED_EMITTERS:
            del self._heard[next(iter(self._heard))]
        return number


@dataclass(frozen=True)
class Setting:
    """What a report does not know: where in the stream, the spectrum and time its samples lie."""

    sample_rate: float
    centre: float | None
    time: datetime | None  # of the report's start
    first_sample: int = 0  # the position of the receiver's sample 0

    @classmethod
    def at(cls, recording: Recording, sample: int) -> Setting:
        centre = recording.capture_at(sample).frequency
        return cls(recording.sample_rate, centre, recording.time_at(sample))


class Findings:
    """Collects pieces until their signal ends."""

    def __init__(self, name: str, with_bits: bool, is_audio: bool = False) -> None:
        self._name, self._with_bits, self._is_audio = name, with_bits, is_audio
        self._emitters = Emitters()
        self._bits: dict[int, IO[str]] = {}
        self._given_until: dict[int, int] = {}

    def add(
        self, piece: Piece, locate: Callable[[int], Setting], longest: float = math.inf
    ) -> Finding | None:
        """A signal of more than `longest` samples is given in consecutive parts."""
        report, signal = piece.report, piece.signal
        if self._with_bits and len(piece.bits):
            if signal not in self._bits:
                self._bits[signal] = tempfile.SpooledTemporaryFile(_BITS_IN_MEMORY, "w+")  # noqa: SIM115
            self._bits[signal].write((piece.bits + ord("0")).tobytes().decode())
        start, end = self._given_until.get(signal, report.start), report.start + report.length
        if piece.last:
            self._given_until.pop(signal, None)
        elif end - start >= longest:
            self._given_until[signal] = end
        else:
            return None
        report, setting = replace(report, start=start, length=max(end - start, 0)), locate(start)
        row = self.row(report, setting, self._emitters.number(report, setting.centre))
        if signal in self._bits:
            return Finding(row, _read_once(self._bits.pop(signal)))
        return Finding(row, () if self._with_bits else None)

    def row(self, report: Report, setting: Setting, emitter: int | None) -> Row:
        frequency = None
        if setting.centre is not None and report.carrier is not None:
            frequency = setting.centre + (0 if self._is_audio else report.carrier)
        return {
            "file": self._name,
            **report.as_dict(),
            "start": setting.first_sample + report.start,
            "emitter": emitter,
            "frequency": frequency,
            "time": setting.time and format_time(setting.time),
            "sample_rate": setting.sample_rate,
        }


def _read_once(file: IO[str]) -> Iterator[str]:
    with file:
        file.seek(0)
        while part := file.read(_BITS_IN_MEMORY):
            yield part
