"""Saves a part of a recording, or of a signal's message, as a recording of its own."""

from collections.abc import Iterator
from pathlib import Path

from ..analysis.excerpt import NARROWEST_BAND, Excerpt
from ..arrays import Samples
from ..errors import UmidError
from ..pictures.box import Box
from ..pictures.store import Progress, SampleStore
from ..recordings.output import require_distinct
from ..recordings.sigmf_metadata import DATA, META
from ..recordings.units import format_quantity
from ..recordings.writing import Destination


def suggested_name(store: SampleStore) -> str:
    """SigMF keeps the rate, the centre frequency and the time."""
    return f"{Path(store.recording.name).stem}-part{DATA}"


def export(store: SampleStore, box: Box, path: Path, progress: Progress) -> str:
    """A band of less than the whole is moved to zero, at a lower rate. Says what was written."""
    require_distinct(store.recording.name, path)
    # The dialog has asked about the named file, but not about the other one of a pair.
    if path.suffix in (DATA, META):
        other = path.with_suffix(DATA if path.suffix == META else META)
        require_distinct(store.recording.name, other)
        if other.exists() and not path.exists():
            raise UmidError(f"{other}: it exists, and would be replaced too; choose another name")
    box, rate, lowest = (
        box.within(store.origin, store.step),
        store.sample_rate,
        -0.5 * store.is_complex,
    )
    width = max(box.width, 1.01 * NARROWEST_BAND)
    low = min(max(box.tuned(width=width).low, lowest), 0.5 - width)
    is_whole = width > 0.8 * (0.5 - lowest)
    band = None if is_whole else (low * rate, min(low + width, 0.5) * rate)
    excerpt = Excerpt(store.recording, box.start / rate, max(box.length, 1) / rate, band)

    def chunks() -> Iterator[Samples]:
        done = 0
        for chunk in store.chunks():
            progress(done / box.stop)
            done += len(chunk)
            yield chunk

    destination = Destination.of(path, excerpt.is_complex, force=True)
    clipped = destination.write(excerpt.cut(chunks()), excerpt.sample_rate, excerpt.captures)
    facts = [format_quantity(excerpt.sample_rate, "S/s")] if excerpt.sample_rate else []
    if (centre := excerpt.captures[0].frequency) is not None:
        facts.append(f"centre {format_quantity(centre, 'Hz')}")
    facts += [f"{clipped:,} values clipped"] * bool(clipped)
    return f"Saved {path.name}{': ' * bool(facts)}{', '.join(facts)}."
