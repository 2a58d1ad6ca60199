"""Measure bit and symbol error rates in white noise, beside theory."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from ..analysis.interrupt import Interrupt
from ..dsp.carrier_loops import PHASE_DETECTORS
from ..dsp.channel_equalizers import EQUALIZERS
from ..dsp.spectra import decibels
from ..errors import UmidError, require_within
from ..lab import drawing
from ..lab.counting import Bench
from ..lab.link import DECIBELS, Link
from ..lab.modem import Modem
from ..lab.panels import error_curves
from ..lab.results import Row
from ..recordings.output import create, require_free
from . import arguments
from .rows import Columns, add_bench, csv_line, numbers
from .terminal import INTERRUPTED, Progress, say

MAX_BITS, MAX_BLIND_BITS = 10_000_000, 200_000
_LINK_OPTIONS = (
    *("phase_error", "frequency_error", "timing_error", "echoes"),
    *("loop", "bandwidth", "equalizer", "taps", "blind"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    number = arguments.number
    parser.add_argument("schemes", nargs="+", metavar="SCHEME", help="such as psk4 or 16-QAM")
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--ebn0", type=numbers, metavar="DB", help="as 8, 4,6,8 or FIRST:LAST:STEP")
    add("--esn0", type=numbers, metavar="DB", help="the same, per symbol")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--json", action="store_true", help="one JSON object a line")
    add("--csv", action="store_true", help="comma-separated values")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="also a .png, .svg or .pdf")
    parser.add_argument("--force", action="store_true", help="replace that file if it exists")

    signal = parser.add_argument_group("the signal")
    arguments.add_points(signal)
    add = signal.add_argument
    add("--rolloff", type=number, help="of the root raised cosine (default: 0.35)")
    add("--spacing", type=number, help="of the tones of fsk2 to fsk8, in symbol rates (default: 1)")
    add = parser.add_argument_group("impairments").add_argument
    add("--phase-error", type=number, metavar="DEGREES", help="of the carrier")
    add("--frequency-error", type=number, metavar="RATES", help="in symbol rates, as 1e-5")
    add("--timing-error", type=number, metavar="SYMBOLS", help="how late the samples are taken")
    add("--echoes", type=numbers, metavar="TAPS", help="a symbol-spaced channel, as 1,0.25")
    add = parser.add_argument_group("the receiver (informed, it corrects nothing)").add_argument
    add("--blind", action="store_true", help="told only the labels and a sync word")
    add("--loop", choices=PHASE_DETECTORS, help="add a carrier loop")
    add("--bandwidth", type=number, metavar="RATES", help="of the loop (default: 0.001)")
    add("--equalizer", choices=EQUALIZERS, help="add an equalizer that knows the echoes")
    add("--taps", type=arguments.count, metavar="N", help="of the equalizer (default: 31)")
    add_bench(parser, "10M; blind, 200k")


def run(args: argparse.Namespace) -> int:
    if args.plot:
        _check_plot(args.plot, args.force)
    arguments.load_constellations(args.constellation)
    waveform = arguments.given(args, "labels", "rolloff", "spacing")
    links = [
        Link(Modem(name, **waveform), **arguments.given(args, *_LINK_OPTIONS))
        for name in args.schemes
    ]
    for level in args.ebn0 or args.esn0:
        require_within("the signal-to-noise ratio, in dB,", level, *DECIBELS)
    limits = {"max_bits": MAX_BLIND_BITS if args.blind else MAX_BITS}
    limits |= arguments.given(args, "seed", "errors", "max_bits")

    rows: list[Row] = []
    longest_name = max((link.modem.scheme.name for link in links), key=len)
    with Interrupt() as interrupt, Progress() as progress:
        bench = Bench(**limits, progress=progress.show)
        measured = (
            link.measure(ebn0_db, bench, in_full=True)
            for link in links
            for ebn0_db in args.ebn0 or [esn0 - decibels(link.modem.width) for esn0 in args.esn0]
        )
        for row in interrupt.until(measured):
            progress.hide()
            rows.append(row)
            _print(row, Columns([rows[0] | {"scheme": longest_name}]), len(rows) == 1, args)
    if args.plot and rows:
        title = f"{'Blind' if args.blind else 'Informed'} receiver, with 95% intervals"
        panel = error_curves(title, rows, "{scheme}", "ebn0_db" if args.ebn0 else "esn0_db")
        with create(args.plot, args.force) as file:
            drawing.draw([[panel]], file, args.plot.suffix[1:].lower())
    if interrupt.requested:
        say("interrupted; the points that were finished are kept")
    return INTERRUPTED if interrupt.requested else 0


def _check_plot(path: Path, force: bool) -> None:
    if path.suffix[1:].lower() not in drawing.FORMATS:
        raise UmidError(f"{path}: that format is not drawn; name a .png, .svg or .pdf file")
    drawing.require_matplotlib()
    require_free(path, force)


def _print(row: Row, columns: Columns, is_first: bool, args: argparse.Namespace) -> None:
    if args.json:
        print(json.dumps(row, allow_nan=False), flush=True)
        return
    if is_first:
        print(csv_line(row) if args.csv else columns.heading)
    print(csv_line(row.values()) if args.csv else columns.line(row), flush=True)
