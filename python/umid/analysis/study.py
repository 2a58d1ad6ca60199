"""A recording and the signals found in it, as the window and the report page hold them."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from ..pictures.box import Box
from ..pictures.inspection import Inspection, portrait_of
from ..pictures.portrait import Portrait
from ..pictures.store import Payload, Progress, SampleStore, SharedFile
from ..reception import Options, Piece, Report
from ..reception.receiver import USUAL_WINDOW
from ..recordings import Recording
from ..recordings.annotations import Annotator
from ..recordings.results import Row
from .findings import Findings, Setting
from .interrupt import Interrupt
from .reading import Reading
from .wording import summary

MOST_SIGNALS = 10_000


@dataclass(frozen=True, eq=False)
class Sighting:
    """One signal, or as much of it as has been read."""

    number: int | None  # in order of discovery; None if the user marked it
    report: Report
    row: Row
    box: Box
    payload: Payload
    options: Options
    portrait: Portrait | None = None


class Study:
    """Its methods may run in several threads at once."""

    def __init__(self, recording: Recording, progress: Progress) -> None:
        self.store = SampleStore(recording, progress)
        self.recording, self.name = recording, Path(recording.name).name
        self.description = summary(recording)
        self.searched = 0  # samples
        self._scratch = SharedFile()

    @property
    def notices(self) -> list[str]:
        if self.searched >= self.store.length:
            return self.recording.notices
        part = f"only the first {self.searched:,} of {self.store.length:,} samples were searched"
        return [*self.recording.notices, part]

    def search(
        self, options: Options, progress: Progress, interrupt: Interrupt | None = None
    ) -> Iterator[Sighting]:
        """A long signal comes again, with the same number, each time more of it is known."""
        source = copy.copy(self.recording)
        source.chunks = self.store.chunks  # type: ignore[method-assign]

        def on_progress(_: str, done: int, total: int | None) -> None:
            self.searched = max(done - USUAL_WINDOW, 0)
            progress(done / self.store.length)

        findings = Findings(self.name, False, options.discriminator)
        found: dict[int, tuple[int, Payload]] = {}
        reading = Reading(source, interrupt or Interrupt(), on_progress)
        for piece in reading.pieces(options):
            if piece.signal not in found:
                if len(found) == MOST_SIGNALS:
                    self.recording.notices.append(f"the search stops at {MOST_SIGNALS:,} signals")
                    return
                found[piece.signal] = len(found), Payload(self._scratch, options.audio_rate)
            number, payload = found[piece.signal]
            payload.add(piece)
            yield self._sighting(number, piece, findings, payload, options)
        self.searched = reading.position

    def portrait(self, sighting: Sighting) -> Portrait:
        return sighting.portrait or portrait_of(self.store, sighting.report, sighting.options)

    def inspect(self, box: Box, options: Options, progress: Progress) -> Sighting:
        """What a box holds, taken for one signal."""
        inspection = Inspection(self.store, box, options)
        payload = Payload(self._scratch, options.audio_rate)
        for piece in inspection.pieces(progress):
            payload.add(piece)
        findings = Findings(self.name, False, options.discriminator)
        sighting = self._sighting(None, piece, findings, payload, options)
        row = sighting.row | {"emitter": None}
        return replace(sighting, row=row, box=box, portrait=inspection.portrait())

    def annotate(self, sightings: Iterable[Sighting]) -> Path:
        """Earlier annotations beyond what was searched are kept."""
        annotator = Annotator(self.recording)
        for sighting in sightings:
            annotator.add(sighting.row)
        annotator.save(self.searched if self.searched < self.store.length else math.inf)
        return annotator.path

    def _sighting(
        self,
        number: int | None,
        piece: Piece,
        findings: Findings,
        payload: Payload,
        options: Options,
    ) -> Sighting:
        locate = partial(Setting.at, self.recording)
        report, finished = piece.report, findings.add(piece, locate)
        row = finished.row if finished else findings.row(report, locate(report.start), None)
        box = Box.around(report, self.store.sample_rate, self.store.is_complex)
        return Sighting(number, report, row, box, payload, options)
