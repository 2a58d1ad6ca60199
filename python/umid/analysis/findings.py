"""From the receiver's pieces to numbered, finished findings."""

from __future__ import annotations

import math
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from typing import IO

from ..reception import Piece, Report
from ..reception.emitters import Emitters
from ..recordings import Recording
from ..recordings.results import Finding, Row
from ..recordings.sigmf_metadata import format_time
from .layers import InnerBits

_BITS_IN_MEMORY = 2**18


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
        self._inner_bits: dict[int, InnerBits] = {}
        self._inner_given: dict[int, tuple[Report, ...]] = {}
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
        if self._with_bits:
            (inner_bits := self._inner_bits.setdefault(signal, InnerBits())).add(piece)
        start, end = self._given_until.get(signal, report.start), report.start + report.length
        if piece.last:
            self._given_until.pop(signal, None)
            self._inner_bits.pop(signal, None)
        elif end - start >= longest:
            self._given_until[signal] = end
        else:
            return None
        # A part lists the inner signals that are new, or have grown, since the part before.
        given = self._inner_given.pop(signal, ())
        if not piece.last:
            self._inner_given[signal] = report.inner
        inner = tuple(each for each in report.inner if each not in given)
        report = replace(report, start=start, length=max(end - start, 0), inner=inner)
        setting = locate(start)
        row = self.row(report, setting, self._emitters.number(report, setting.centre))
        if self._with_bits:
            inner_bits.hand_over(report, row)
        if signal in self._bits:
            return Finding(row, _read_once(self._bits.pop(signal)))
        return Finding(row, () if self._with_bits else None)

    def row(self, report: Report, setting: Setting, emitter: int | None) -> Row:
        frequency, is_audio = None, self._is_audio or report.details.get("discriminator")
        if setting.centre is not None and (is_audio or report.carrier is not None):
            frequency = setting.centre + (0 if is_audio else report.carrier or 0)
        return {
            "file": self._name,
            **report.moved(setting.first_sample, 1).as_dict(),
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
