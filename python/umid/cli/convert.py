"""Save a recording, or a part of it, in another format, such as SigMF for a viewer."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator

from .. import limits
from ..analysis.excerpt import Excerpt
from ..analysis.interrupt import Interrupt
from ..arrays import Samples
from ..recordings import open_recording
from ..recordings.names import read_name
from ..recordings.output import require_distinct
from ..recordings.units import format_quantity
from ..recordings.writing import Destination
from . import arguments
from .terminal import Progress, conclude_writing, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a recording, or - for a pipe")
    arguments.add_output(parser, "such as x.sigmf-data, x.cf32, x.cs16 or x.wav; - for a pipe")
    add = parser.add_argument_group("the part to keep").add_argument
    add("--start", type=arguments.seconds, default=0.0, metavar="SECONDS", help="(default: 0)")
    add("--duration", type=arguments.duration, metavar="SECONDS", help="(default: to the end)")
    add(
        "--band",
        type=_band,
        metavar="LOW:HIGH",
        help="as -20k:30k or 433.9M:433.95M; it is centred, and the rate lowered to fit",
    )
    arguments.add_source(parser)


def _band(text: str) -> tuple[float, float]:
    if text.count(":") != 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a band; write one like -20k:30k")
    low, high = map(arguments.within(limits.FREQUENCY), text.split(":"))
    return low, high


def run(args: argparse.Namespace) -> int:
    recording = open_recording(args.file, **arguments.source_keywords(args))
    require_distinct(args.file, args.output)
    excerpt = Excerpt(recording, args.start, args.duration, args.band)
    destination = Destination.of(args.output, excerpt.is_complex, force=args.force)
    total = int(excerpt.end) if recording.length else None

    def chunks() -> Iterator[Samples]:
        done = 0
        for chunk in interrupt.until(recording.chunks()):
            yield chunk
            progress.show(args.file, done := done + len(chunk), total)

    with Interrupt() as interrupt, Progress() as progress:
        clipped = destination.write(excerpt.cut(chunks()), excerpt.sample_rate, excerpt.captures)
    for notice in recording.notices:
        say(f"{args.file}: {notice}")
    if args.band and excerpt.sample_rate:
        _tell_tuning(args, excerpt.sample_rate, excerpt.captures[0].frequency)
    return conclude_writing(args.output, clipped, interrupt.requested)


def _tell_tuning(args: argparse.Namespace, rate: float, centre: float | None) -> None:
    """A raw file keeps neither, and its name may say otherwise."""
    tuned = "" if centre is None else f", centre {format_quantity(centre, 'Hz')}"
    say(f"{args.output}: {format_quantity(rate, 'S/s')}{tuned}")
    if not all(math.isclose(named, rate) for named in read_name(args.output.name).sample_rates):
        say(f"{args.output}: warning: its name gives another sample rate; rename it")
