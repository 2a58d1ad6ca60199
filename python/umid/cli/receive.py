"""Restore what `umid send` sent, from a recording or ZeroMQ, finding each hop blindly."""

from __future__ import annotations

import argparse
import codecs
import itertools
import json
import math
import os
import shutil
import stat
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

from ..analysis.interrupt import Interrupt
from ..errors import UmidError, printable
from ..link.inbox import Account, Inbox
from ..link.receiver import Heard
from ..recordings.output import create, is_stream, require_distinct, require_free
from ..recordings.units import format_quantity
from . import arguments
from .link_arguments import add_link, key_of, zeromq_place
from .link_input import hear_recording, hear_zeromq
from .terminal import FAILED, INTERRUPTED, Progress, say

_GAPS_VERSION = 1
_GAPS_SHOWN = 5

_Payload = tuple[int, bytes]  # after its offset


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="RECORDING", help="a recording, - for a pipe, or zmq://HOST:PORT")
    arguments.add_output(parser, "where the content goes; - for a pipe")
    add("--format", help="the sample type, where the recording does not say (default: cf32)")
    add("--verbose", action="store_true", help="tell each burst's frequency, scheme and SNR")
    add(
        "--timeout",
        type=arguments.duration,
        default=math.inf,
        metavar="SECONDS",
        help="on ZeroMQ, give up after this long without a frame (default: wait for the end)",
    )
    add_link(parser)


def run(args: argparse.Namespace) -> int:
    require_distinct(args.file, args.output)
    require_free(args.output, args.force)
    inbox, account = Inbox(key_of(args)), Account()
    is_live = zeromq_place(args.file) is not None
    with Interrupt() as interrupt, Progress() as progress:
        hear = hear_zeromq if is_live else hear_recording
        with closing(hear(args, interrupt, progress)) as heard:
            bursts = _told(heard, progress) if args.verbose else heard
            payloads = _payloads(bursts, inbox, account, is_live)
            first = next(payloads, None)
            if first is None and interrupt.requested:
                raise KeyboardInterrupt
            if first is None:
                raise UmidError(f"{args.file}: nothing was written: {_why_nothing(account)}")
            payloads, kept = itertools.chain([first], payloads), args.output
            if is_stream(args.output):
                _write_stream(payloads, args.output)
            else:
                kept = _write_file(payloads, account, args.output, args.force)
    return _conclude(account, kept, args, interrupt)


def _conclude(account: Account, kept: Path, args: argparse.Namespace, interrupt: Interrupt) -> int:
    assert account.latest
    what = f"{account.size} bytes of {account.latest.content}"
    if account.is_faultless:
        trust = "authentic" if args.key_file else "not authenticated"
        say(f"received {what}, {trust}, in {args.output}")
        return 0
    listed = "" if kept == args.output else f", with the gaps listed in {_gaps_file(kept)}"
    say(f"{args.file}: {'; '.join(_faults(account))}")
    say(f"the {what} that did arrive are in {kept}{listed}")
    return INTERRUPTED if interrupt.requested else FAILED


def _told(heard: Iterable[Heard], progress: Progress) -> Iterator[Heard]:
    for burst in heard:
        progress.hide()
        found = f"{burst.scheme}, {burst.snr_db:.1f} dB, " if burst.frames else ""
        carrier = format_quantity(burst.carrier, "Hz", 4)
        say(f"sample {burst.start}: {carrier}, {found}frames: {len(burst.frames)}")
        yield burst


def _payloads(
    heard: Iterable[Heard], inbox: Inbox, account: Account, is_live: bool
) -> Iterator[_Payload]:
    """A recording is read to its end, since a replay may come last."""
    for burst in heard:
        for data in burst.frames:
            if delivery := account.enter(inbox.accept(data)):
                yield delivery.frame.offset, delivery.frame.payload
        if is_live and account.is_settled:
            return


def _write_stream(payloads: Iterable[_Payload], output: Path) -> None:
    """Nothing stands in for a gap. A terminal is shown text that cannot steer it."""
    decoder = codecs.getincrementaldecoder("utf-8")("backslashreplace")
    with create(output) as file:
        for _, payload in payloads:
            if file.isatty():
                payload = "\n".join(map(printable, decoder.decode(payload).split("\n"))).encode()
            file.write(payload)
            file.flush()


def _write_file(payloads: Iterable[_Payload], account: Account, output: Path, force: bool) -> Path:
    """Only a faultless transmission takes the name of `output`. Returns the name that it took."""
    partial = _partial_name(output)
    with create(partial) as file:
        if output.exists():
            os.fchmod(file.fileno(), stat.S_IMODE(output.stat().st_mode))
        for offset, payload in payloads:
            file.seek(offset)
            file.write(payload)
        file.truncate()
    if account.is_faultless:
        require_free(output, force)
        shutil.move(partial, os.path.realpath(output))
        return output
    with create(_gaps_file(partial)) as file:
        file.write(json.dumps(_gaps(account)).encode() + b"\n")
    return partial


def _partial_name(output: Path) -> Path:
    """The first of OUT.partial, OUT.partial-2, ... that is free."""
    endings = itertools.chain([".partial"], (f".partial-{n}" for n in itertools.count(2)))
    names = (output.with_name(output.name + ending) for ending in endings)
    return next(name for name in names if not any(map(os.path.lexists, (name, _gaps_file(name)))))


def _gaps_file(partial: Path) -> Path:
    return partial.with_name(f"{partial.name}.json")


def _gaps(account: Account) -> dict[str, object]:
    assert account.latest
    gaps: list[tuple[int, int | None]] = [(gap.start, gap.stop) for gap in account.gaps]
    return {
        "version": _GAPS_VERSION,
        "content": account.latest.content,
        "length": account.latest.end if account.has_ended else None,
        "gaps": gaps if account.has_ended else [*gaps, (account.latest.end, None)],
    }


def _refusals(account: Account) -> list[str]:
    return [
        f"{count} frame{' was' if count == 1 else 's were'} {refusal.cause}"
        for refusal, count in account.refusals.most_common()
    ]


def _why_nothing(account: Account) -> str:
    if not account.refusals:
        return "no frame was found; check --sample-rate, --format and the channel spacing"
    return f"{_refusals(account)[0]}; {account.refusals.most_common()[0][0].remedy}"


def _faults(account: Account) -> list[str]:
    assert account.latest
    faults = _refusals(account)
    if account.strangers:
        faults.append("another transmission, perhaps a replayed one, was passed over")
    gaps = [f"{gap.start} to {gap.stop - 1}" for gap in account.gaps[:_GAPS_SHOWN]]
    if len(account.gaps) > _GAPS_SHOWN:
        gaps.append(f"{len(account.gaps) - _GAPS_SHOWN} more runs")
    if not account.has_ended:
        gaps.append(f"{account.latest.end} to the end")
    return [*faults, f"missing bytes {', '.join(gaps)}"] if gaps else faults
