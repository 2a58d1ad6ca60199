"""Send a file or a stream over the modulation-hopping link, to a recording or ZeroMQ."""

from __future__ import annotations

import argparse
import mimetypes
import select
import sys
import time
from collections.abc import Iterable, Iterator
from io import FileIO
from pathlib import Path

from ..analysis.interrupt import Interrupt
from ..arrays import Samples
from ..errors import UmidError
from ..link import plan
from ..link.frames import CONTENTS
from ..link.sender import Sender
from ..recordings.names import read_name
from ..recordings.output import require_distinct
from ..recordings.units import format_quantity
from ..recordings.writing import Destination
from . import arguments
from .link_arguments import add_link, band_of, key_of, zeromq_place
from .terminal import INTERRUPTED, Progress, say

_READ_BYTES = 2**14
# Integers clip at 1.0, and no scheme at unit mean power peaks above 3.
_INTEGER_GAIN = 0.25
# What a slow source has written waits no longer than this for a burst to fill.
_LINGER_SECONDS = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="any file, or - for a pipe")
    arguments.add_output(
        parser, "such as x.cf32, x.cs16 or x.sigmf-data; - for a pipe; zmq://HOST:PORT"
    )
    add("--format", help="the sample type, where the name of OUT does not give it (default: cf32)")
    add("--content", choices=CONTENTS, help="(default: by the name of FILE; text is data)")
    add_link(parser)
    add = parser.add_argument_group("hopping (the receiver is not told)").add_argument
    add(
        "--schemes",
        "--scheme",
        metavar="LIST",
        help="one, or several as psk2,psk4 (default: the eleven classic ones)",
    )
    for kind, default in (("modulation", plan.MODULATION_HOPS), ("frequency", plan.FREQUENCY_HOPS)):
        add(
            f"--{kind}-hops",
            type=arguments.number,
            metavar="N",
            help=f"a minute, 0 to {plan.MOST_HOPS:g} (default: {default:g})",
        )
    add(
        "--channels",
        type=arguments.count,
        metavar="N",
        help=f"in the plan; those within the band are used (default: {plan.MOST_CHANNELS})",
    )


def run(args: argparse.Namespace) -> int:
    require_distinct(args.file, args.output)
    named_rates = read_name(args.output.name).sample_rates
    band = band_of(args, args.sample_rate or next(iter(named_rates), None))
    settings = arguments.given(args, "schemes", "modulation_hops", "frequency_hops", "channels")
    if args.wide:
        settings.setdefault("schemes", plan.WIDE_SCHEMES)
    hopping = plan.Hopping(**settings)
    content = args.content or _content_of(args.file)
    sender = Sender(band, hopping, key_of(args), content)
    with _opened(args.file) as file, Interrupt() as interrupt, Progress() as progress:
        samples = _sent(sender, interrupt.until(_pieces(file, args.file, progress)), interrupt)
        _emit(samples, band.sample_rate, args, interrupt)
    protection = "encrypted" if args.key_file else "not encrypted"
    seconds, rate = sender.samples / band.sample_rate, format_quantity(band.sample_rate, "S/s")
    what = f"{sender.size} bytes of {content}, {protection}"
    say(f"sent {what}, to {_shown(args.output)}: {seconds:.2f} s at {rate}")
    if interrupt.requested:
        say("interrupted; the transmission has no end, so it will be received as incomplete")
    return INTERRUPTED if interrupt.requested else 0


def _content_of(name: str) -> str:
    kind = (mimetypes.guess_type("x" + Path(name).suffix)[0] or "").partition("/")[0]
    return kind if kind in CONTENTS else CONTENTS[0]


def _shown(output: Path) -> str:
    return f"zmq://{place}" if (place := zeromq_place(output)) else str(output)


def _opened(name: str) -> FileIO:
    if name == "-" and sys.stdin is None:
        raise UmidError("standard input is closed; pipe something in, or name a file")
    try:
        return FileIO(sys.stdin.fileno(), closefd=False) if name == "-" else FileIO(name)
    except OSError as error:
        raise UmidError(f"{name}: {error.strerror}; check the path and the file") from None


def _pieces(file: FileIO, name: str, progress: Progress) -> Iterator[bytes | None]:
    """The input as it comes, and None whenever some of it has waited long enough."""
    total = Path(name).stat().st_size if name != "-" else None
    done, deadline = 0, None
    while True:
        patience = deadline and max(deadline - time.monotonic(), 0)
        if not select.select([file], [], [], patience)[0]:
            deadline = None
            yield None
        elif data := file.read(_READ_BYTES):
            deadline = deadline or time.monotonic() + _LINGER_SECONDS
            yield data
            progress.show(name, done := done + len(data), total or None)
        else:
            return


def _sent(
    sender: Sender, pieces: Iterable[bytes | None], interrupt: Interrupt
) -> Iterator[Samples]:
    for piece in pieces:
        yield from sender.push() if piece is None else sender.process(piece)
    # An interrupted transmission gets no end, so that nobody takes it for the whole.
    yield from sender.push() if interrupt.requested else sender.flush()


def _emit(
    samples: Iterable[Samples], rate: float, args: argparse.Namespace, interrupt: Interrupt
) -> None:
    if (place := zeromq_place(args.output)) is not None:
        from ..link.publisher import publish
        from ..recordings.radios.network import host_and_port

        if args.format not in (None, "cf32"):
            raise UmidError("ZeroMQ is always sent cf32; drop --format")
        host, port = host_and_port(place)
        say(f"{_shown(args.output)}: sending starts when a subscriber connects")
        publish(host, port, samples, rate, lambda: interrupt.requested)
    else:
        destination = Destination.of(args.output, True, format=args.format, force=args.force)
        if destination.sample_type.kind != "f":
            samples = (_INTEGER_GAIN * chunk for chunk in samples)
        destination.write(samples, rate)
