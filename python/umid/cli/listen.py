"""Name the signals that a radio or a network stream receives, as they come."""

from __future__ import annotations

import argparse
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from .. import limits
from ..analysis.interrupt import Interrupt
from ..analysis.monitor import Monitor
from ..errors import UmidError
from ..recordings.bursts import BurstRecorder
from ..recordings.radios import Event, Radio, Remark, Stretch, Trouble, Tuning
from ..recordings.results import Finding
from ..recordings.sample_types import SampleType
from ..recordings.units import format_quantity
from . import arguments, messages
from .table import result_writer
from .terminal import say

# After this many empty waits in a row, the signals so far are taken to have ended.
_IDLE_WAITS = 4
_SKIP_NOTICE_SECONDS = 10.0
_LEAST_WAIT_SECONDS = 3.0

_Events = Iterable[Event | None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "radio",
        metavar="RADIO",
        help="rtlsdr, soapy:driver=NAME, uhd:ARGS, rtl_tcp://HOST:PORT or zmq://HOST:PORT",
    )
    arguments.add_results(parser)
    add("--record", type=Path, metavar="FOLDER", help="save each burst there as SigMF")
    add("--duration", type=arguments.duration, metavar="SECONDS", help="(default: until Ctrl-C)")
    add("--decode", action="store_true", help="print messages, as `umid decode` does")
    messages.add_arguments(parser)
    add = parser.add_argument_group("the radio").add_argument
    add("--frequency", type=arguments.frequency, metavar="HZ", help="the centre, such as 433.92M")
    add("--sample-rate", type=arguments.sample_rate, metavar="HZ", help="such as 250k or 2.4M")
    add(
        "--gain",
        type=arguments.within(limits.GAIN),
        metavar="DB",
        help="(default: the radio's own)",
    )
    add("--ppm", type=arguments.within(limits.PPM), help="the error of its clock, to correct")
    add("--lo-offset", type=arguments.frequency, metavar="HZ", help="moves a USRP's DC spike")
    add("--bias-tee", action="store_true", help="put DC on the antenna socket, for an amplifier")
    add("--antenna", metavar="NAME", help="as the driver names it, such as RX2")
    add("--format", help="the sample type of a ZeroMQ stream (default: cf32)")
    arguments.add_search(parser)


def run(args: argparse.Namespace) -> int:
    options = arguments.search(args).options()
    _require_one_output(args)
    radio = Radio(args.radio, _tuning(args))
    recorder = BurstRecorder(args.record) if args.record else None
    monitor = Monitor(args.radio, options, args.bits, recorder, args.decode, args.coding)
    with ExitStack() as stack:
        interrupt = stack.enter_context(Interrupt())
        events: _Events = stack.enter_context(closing(radio.stretches()))
        if args.duration:
            events = _for_duration(events, args.duration, is_opening=radio.is_tuned)
        table = None
        if sys.stdout.isatty() and not (args.json or args.csv or args.bits or args.decode):
            from .live_table import LiveTable

            table = stack.enter_context(LiveTable(args.radio))
        writer = table or (
            stack.enter_context(messages.writer(args, [])) if args.decode else result_writer(args)
        )
        for finding in _follow(_until(interrupt, events), monitor, args.radio):
            if finding:
                writer.write(finding)
            while monitor.notices:
                say(f"{args.radio}: {monitor.notices.pop(0)}")
            if table:
                table.show(_status(monitor))
    if not monitor.received:
        raise UmidError(f"{args.radio}: no samples came; check the address and the sender")
    say(f"{args.radio}: {_status(monitor)}")
    return 0


def _require_one_output(args: argparse.Namespace) -> None:
    if args.decode and args.bits:
        raise UmidError("--bits does not go with --decode, whose --json has each frame's; drop it")
    if not args.decode and (given := arguments.given(args, "coding", "pcap", "link_type", "kiss")):
        raise UmidError(f"--{next(iter(given)).replace('_', '-')} applies to --decode; add that")


def _tuning(args: argparse.Namespace) -> Tuning:
    sample_type = SampleType.named(args.format) if args.format else None
    if args.format and not sample_type:
        raise UmidError(f"{args.format!r} is not a sample type; use cf32, cs16, cs8, cu8 or f32")
    controls = arguments.given(args, "gain", "antenna", "ppm", "lo_offset", "bias_tee")
    return Tuning(args.sample_rate, args.frequency, sample_type=sample_type, **controls)


def _until(interrupt: Interrupt, events: _Events) -> _Events:
    """A radio never keeps us waiting long, so it need not be broken into."""
    for event in events:
        yield event
        if interrupt.requested:
            return


def _for_duration(events: _Events, seconds: float, is_opening: bool) -> _Events:
    """Until that much signal has come or, while none comes, that much time has passed."""
    since, expected = time.monotonic(), 0
    for event in events:
        if isinstance(event, Stretch) and (rate := event.sample_rate):
            seconds -= (event.start - expected) / rate
            wanted = round(min(seconds * rate, len(event.samples)))
            if wanted > 0:
                yield replace(event, samples=event.samples[:wanted])
            seconds -= len(event.samples) / rate
            if seconds * rate <= 0.5:
                return
            since, expected, is_opening = time.monotonic(), event.start + len(event.samples), False
        else:
            if isinstance(event, Stretch):
                expected = event.start + len(event.samples)
            yield event
            if not is_opening and time.monotonic() - since > max(seconds, _LEAST_WAIT_SECONDS):
                return


def _follow(events: _Events, monitor: Monitor, name: str) -> Iterator[Finding | None]:
    """Findings, and None whenever there is a moment to redraw."""
    is_lost, waits, told_skipped, next_notice = False, 0, 0, 0.0
    for event in events:
        waits = waits + 1 if event is None else 0
        if isinstance(event, Stretch):
            if is_lost:
                say(f"{name}: receiving again")
            if not monitor.received and not event.sample_rate:
                say(f"{name}: no sample rate is known, so it is 1.0; pass --sample-rate")
            is_lost = False
            yield from monitor.add(event)
        elif isinstance(event, Remark):
            if not monitor.received:  # not again at each reconnection
                say(f"{name}: {event.text}")
        elif isinstance(event, Trouble) or waits == _IDLE_WAITS:
            yield from monitor.flush()
        if isinstance(event, Trouble) and not is_lost:
            say(f"{name}: lost, and tried again every second: {event.cause}")
            is_lost = True
        if monitor.skipped > told_skipped and time.monotonic() >= next_notice:
            say(f"{name}: warning: {monitor.skipped} samples were skipped so far")
            told_skipped, next_notice = monitor.skipped, time.monotonic() + _SKIP_NOTICE_SECONDS
        yield None
    yield from monitor.flush()


def _status(monitor: Monitor) -> str:
    facts = [f"{monitor.received} samples analysed, {monitor.skipped} skipped"]
    if monitor.latest and monitor.latest.sample_rate:
        facts.insert(0, format_quantity(monitor.latest.sample_rate, "S/s"))
    if monitor.latest and monitor.latest.frequency is not None:
        facts.insert(0, format_quantity(monitor.latest.frequency, "Hz"))
    return ", ".join(facts)
