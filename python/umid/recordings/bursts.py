"""Each burst of a live stream, saved as an annotated SigMF recording."""

from __future__ import annotations

import re
from collections import deque
from datetime import datetime, timezone
from itertools import count
from pathlib import Path

import numpy as np

from . import sigmf_metadata as meta
from .annotations import annotation, declare_extensions
from .contents import Capture
from .output import create
from .radios import Stretch
from .results import Row
from .sample_types import CF32, F32

# Noise to each side, as a share of the burst, lets a later analysis find its edges.
_MARGIN = 0.25
_LEAST_MARGIN_SAMPLES, _MOST_MARGIN_SAMPLES = 2**12, 2**16


class BurstRecorder:
    """Remembers the latest samples, because a burst is known only after it has passed."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._folder = folder
        self._recent: deque[Stretch] = deque()

    def remember(self, stretch: Stretch, reach: int) -> None:
        """Keep `reach` samples before this stretch."""
        while self._recent and _end(self._recent[0]) < stretch.start - reach:
            self._recent.popleft()
        self._recent.append(stretch)

    def forget(self) -> None:
        """What follows does not join on to what came before."""
        self._recent.clear()

    def save(self, row: Row) -> Path | None:
        margin = int(np.clip(_MARGIN * row["length"], _LEAST_MARGIN_SAMPLES, _MOST_MARGIN_SAMPLES))
        start, end = row["start"] - margin, row["start"] + row["length"] + margin
        stretches = [each for each in self._recent if _end(each) > start and each.start < end]
        if not stretches:
            return None
        first = stretches[0]
        start = max(start, first.start)
        seconds = first.time + (start - first.start) / (first.sample_rate or np.inf)
        time = datetime.fromtimestamp(seconds, timezone.utc)
        sample_type = CF32 if np.iscomplexobj(first.samples) else F32
        metadata = meta.new_metadata(
            sample_type, first.sample_rate, [Capture(0, first.frequency, time)]
        )
        inside = max(row["start"], start)
        within = {"start": inside - start, "length": row["start"] + row["length"] - inside}
        metadata["annotations"] = [annotation(row | within, 0, first.frequency or 0)]
        declare_extensions(metadata["global"])
        path = self._free_name(f"{time:%Y%m%dT%H%M%SZ}_{re.sub(r'[^a-z0-9]', '', row['scheme'])}")
        with create(path) as file:
            for each in stretches:
                file.write(
                    sample_type.encode(each.samples[max(start - each.start, 0) : end - each.start])
                )
            file.flush()
            meta.write_metadata(path.with_suffix(meta.META), metadata, force=False)
        return path

    def _free_name(self, stem: str) -> Path:
        names = (self._folder / f"{stem}_{number}{meta.DATA}" for number in count(1))
        return next(p for p in names if not p.exists() and not p.with_suffix(meta.META).exists())


def _end(stretch: Stretch) -> int:
    return stretch.start + len(stretch.samples)
