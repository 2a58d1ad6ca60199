"""A recording and the signals found in it, as the window and the report page hold them."""

from __future__ import annotations

import copy
import math
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from ..pictures.box import Box
from ..pictures.inspection import Inspection
from ..pictures.payload import Payload
from ..pictures.portrait import Portrait, prominence
from ..pictures.store import Progress, SampleStore, SharedFile
from ..reception import Options, Piece, Report
from ..reception.emitters import Emitters
from ..reception.receiver import USUAL_WINDOW
from ..recordings import Recording
from ..recordings.annotations import Annotator
from ..recordings.results import Row
from .findings import Findings, Setting
from .interrupt import Interrupt
from .reading import Reading
from .wording import summary

MOST_SIGNALS = 10_000

# Numbers from the outermost signal inwards.
Numbers = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Sighting:
    """One signal, or as much of it as has been read.

    Attributes:
        key: stays the same as more is read; an inner signal's begins with its parent's.
        emitter: likewise begins with its parent's.
        is_marked: the user drew it or changed it.
        options: under which the same can be received again from `payload.store`.
    """

    key: Numbers
    emitter: Numbers
    report: Report
    row: Row
    box: Box
    payload: Payload
    options: Options
    is_marked: bool = False

    @property
    def emitter_name(self) -> str:
        return ".".join(map(str, self.emitter))

    @property
    def prominence(self) -> tuple[bool, float]:
        return prominence(self.report)

    def portrait(self) -> Portrait:
        return self.payload.portrait(self.report)


class Study:
    """Its methods may run in several threads at once."""

    def __init__(self, recording: Recording, progress: Progress) -> None:
        self.store = SampleStore(recording, progress)
        self.recording, self.name = recording, Path(recording.name).name
        self.description = summary(recording)
        self.searched = 0  # samples
        self._scratch = SharedFile()
        self._keys, self._numbering = count(), threading.Lock()
        self._emitters: dict[Numbers, Emitters] = defaultdict(Emitters)  # by the parent's emitter

    @property
    def notices(self) -> list[str]:
        if self.searched >= self.store.length:
            return self.recording.notices
        part = f"only the first {self.searched:,} of {self.store.length:,} samples were searched"
        return [*self.recording.notices, part]

    def search(
        self, options: Options, progress: Progress, interrupt: Interrupt | None = None
    ) -> Iterator[Sighting]:
        """A long signal comes again, with the same key, each time more of it is known."""
        source = copy.copy(self.recording)
        source.chunks = self.store.chunks  # type: ignore[method-assign]

        def on_progress(_: str, done: int, total: int | None) -> None:
            self.searched = max(done - USUAL_WINDOW, 0)
            progress(done / self.store.length)

        options, known = replace(options, keep_fits=True), dict[Numbers, Sighting]()
        reading = Reading(source, interrupt or Interrupt(), on_progress)
        for piece in reading.pieces(options):
            if len(known) >= MOST_SIGNALS and piece.first:
                self.recording.notices.append(f"the search stops at {MOST_SIGNALS:,} signals")
                return
            yield from self._sightings(piece, None, options, known, ())
        self.searched = reading.position

    def inspect(
        self, box: Box, options: Options, progress: Progress, parent: Sighting | None = None
    ) -> list[Sighting]:
        """What a box holds, taken for one signal, and then the signals inside that.

        With a `parent`, the box lies in its message.
        """
        options, known = replace(options, keep_fits=True), dict[Numbers, Sighting]()
        for piece in Inspection(self.store_of(parent), box, options).pieces(progress):
            list(self._sightings(piece, parent, options, known, ()))
        outer, *inner = known.values()
        return [replace(outer, box=box, is_marked=True), *inner]

    def store_of(self, parent: Sighting | None) -> SampleStore:
        """Where the signals inside `parent` lie."""
        store = parent.payload.inside if parent else self.store
        assert store
        return store

    def annotate(self, sightings: Iterable[Sighting]) -> Path:
        """Earlier annotations beyond what was searched are kept."""
        annotator = Annotator(self.recording)
        for sighting in sightings:
            if len(sighting.key) == 1:
                annotator.add(sighting.row)
        annotator.save(self.searched if self.searched < self.store.length else math.inf)
        return annotator.path

    def _sightings(
        self,
        piece: Piece,
        parent: Sighting | None,
        options: Options,
        known: dict[Numbers, Sighting],
        outer_signals: Numbers,
    ) -> Iterator[Sighting]:
        """`known` holds the latest of each, by the numbers that one receiver gave them."""
        signals, report, store = (*outer_signals, piece.signal), piece.report, self.store_of(parent)
        setting = Setting.at(self.recording, report.start)
        if earlier := known.get(signals):
            key, emitter, payload = earlier.key, earlier.emitter, earlier.payload
        else:
            key, emitter = (parent.key, parent.emitter) if parent else ((), ())
            with self._numbering:
                key += (next(self._keys),)
                emitter += (self._emitters[emitter].number(report, setting.centre),)
            payload = Payload(self._scratch, store, options.audio_rate)
        payload.add(piece)
        if parent:
            setting = replace(setting, centre=None)
        row = Findings(self.name, False).row(report, setting, emitter[-1])
        box = Box.around(report, self.store.sample_rate, store.extent)
        own = replace(options, discriminator=payload.is_levels)
        sighting = known[signals] = Sighting(key, emitter, report, row, box, payload, own)
        yield sighting
        for inner in piece.inner:
            yield from self._sightings(inner, sighting, options.inner, known, signals)
