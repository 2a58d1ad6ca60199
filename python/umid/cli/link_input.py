"""The bursts that the link's receiver hears in a recording, or on a ZeroMQ socket."""

from __future__ import annotations

import argparse
import time
from collections.abc import Generator
from contextlib import closing
from pathlib import Path

from ..analysis.interrupt import Interrupt
from ..errors import UmidError
from ..link.receiver import Heard, LinkReceiver
from ..recordings import Recording, open_recording
from ..recordings.formats import format_by_name
from ..recordings.sample_types import SampleType
from ..recordings.sigmf_metadata import metadata_of
from ..recordings.units import format_quantity
from .link_arguments import band_of
from .terminal import Progress, say

# A sender that is silent for this many of a radio's polls has finished its burst.
_IDLE_POLLS = 3


def hear_recording(
    args: argparse.Namespace, interrupt: Interrupt, progress: Progress
) -> Generator[Heard, None, None]:
    recording = _opened(args)
    band = band_of(args, recording.sample_rate if recording.has_sample_rate else None)
    receiver, done = LinkReceiver(band), 0
    for chunk in interrupt.until(recording.chunks()):
        yield from receiver.process(chunk)
        progress.show(args.file, done := done + len(chunk), recording.length)
    yield from receiver.flush()
    progress.hide()
    for notice in recording.notices:
        if notice.startswith("no sample rate"):
            rate = format_quantity(band.sample_rate, "S/s")
            notice = f"no sample rate is known, so it is taken as {rate}"
        say(f"{args.file}: {notice}")


def hear_zeromq(
    args: argparse.Namespace, interrupt: Interrupt, progress: Progress
) -> Generator[Heard, None, None]:
    from ..recordings.radios import Radio, Stretch, Trouble, Tuning

    band, sample_type = band_of(args, args.sample_rate), SampleType.named(args.format or "cf32")
    if not sample_type or not sample_type.is_complex:
        raise UmidError(f"{args.format!r} is not a type of IQ samples; use cf32, cs16, cs8 or cu8")
    receiver, radio = LinkReceiver(band), Radio(args.file, Tuning(sample_type=sample_type))
    polls, last_frame = 0, time.monotonic()
    with closing(radio.stretches()) as events:
        for event in events:
            polls, heard = polls + 1 if event is None else 0, []
            if isinstance(event, Stretch):
                heard = receiver.process(event.samples)
                progress.show(args.file, event.start + len(event.samples), None)
            elif isinstance(event, Trouble):
                say(f"{args.file}: lost, and tried again: {event.cause}")
            is_over = interrupt.requested or time.monotonic() - last_frame > args.timeout
            if polls == _IDLE_POLLS or is_over:
                heard += receiver.flush()
            yield from heard
            if any(burst.frames for burst in heard):
                last_frame = time.monotonic()
            if is_over:
                return


def _opened(args: argparse.Namespace) -> Recording:
    """Where nothing names the format it is cf32, as `umid send` writes it."""
    path = Path(args.file)
    is_described = format_by_name(path.name) or (path.is_file() and metadata_of(path))
    format = args.format or (None if is_described else "cf32")
    recording = open_recording(args.file, sample_rate=args.sample_rate, format=format)
    if not recording.is_complex:
        raise UmidError(f"{args.file}: its samples are real, and the link's are IQ; check --format")
    return recording
