"""The .TXT file that a PortaPack writes beside its .C16 or .C8 samples."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

from ...errors import UmidError
from ..contents import Request
from ..names import beside
from ..units import parse_quantity
from .text_dialect import read_lines

ENDINGS = (".c16", ".c8")
MAX_NOTE_BYTES = 2**16
_SETTING = re.compile(r"(sample_rate|center_frequency)\s*=(.*)", re.IGNORECASE)


def note_of(path: Path) -> Path | None:
    return beside(path, f"{path.stem}.TXT") if path.suffix.lower() in ENDINGS else None


def settings(request: Request) -> tuple[float | None, float | None]:
    """The sample rate and the centre frequency, where a note gives them."""
    note = note_of(request.path)
    if note is None:
        return None, None
    found = {}
    try:
        if note.stat().st_size > MAX_NOTE_BYTES:
            raise UmidError(f"it is over {MAX_NOTE_BYTES >> 10} KiB")
        for number, line in read_lines(note):
            if match := _SETTING.fullmatch(line.strip()):
                value = 0.0
                with suppress(UmidError):
                    value = parse_quantity(match[2])
                if value > 0:
                    found[match[1].lower()] = value
                else:
                    request.warn(f"line {number} of {note.name} gives no positive number")
    except UmidError as error:
        request.warn(f"{note.name} is passed over: {str(error).partition(';')[0]}")
    if found:
        request.tell(f"it is read as {note.name} describes it")
    return found.get("sample_rate"), found.get("center_frequency")
