"""The options and the output that `decode` and `listen --decode` share."""

from __future__ import annotations

import argparse
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..analysis.decoding_files import Kiss, Pcap, packets_of
from ..errors import UmidError, printable
from ..frames.coding import Coding
from ..recordings.output import STANDARD_STREAM, create, require_distinct
from ..recordings.results import Finding, JsonLines, Row, csv_cell
from ..recordings.units import format_quantity

CSV_COLUMNS = (
    *("file", "start", "length", "time", "emitter", "scheme", "symbol_rate", "carrier", "snr_db"),
    *("coding", "valid", "check", "repeats", "hex", "text", "error", "bits"),
)
_VERDICTS = {True: "valid", False: "FAILED", None: "-"}
# Random bytes hold so many characters in a row once in 150,000.
_TEXT = re.compile(rb"[ -~]{12,}")
_LINE = "{:>10}  {:>5}  {:>7}  {:<6}  {}"


def coding(text: str) -> str:
    try:
        return str(Coding.parse(text))
    except UmidError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _link_type(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 5 and int(text) < 2**16):
        raise argparse.ArgumentTypeError(f"it must be a number from 0 to 65535, not {text}")
    return int(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("messages").add_argument
    add("--coding", type=coding, metavar="STRING", help="as printed before; replaces its search")
    add("--pcap", type=Path, metavar="FILE", help="also write the frames for Wireshark")
    add("--link-type", type=_link_type, metavar="N", help="of --pcap (default: 3 for HDLC, or 147)")
    add("--kiss", type=Path, metavar="FILE", help="also write the frames for packet programs")
    add("--force", action="store_true", help="replace those files if they exist")


class Listing:
    """For people: an emitter's coding whenever it changes, then its frames."""

    def __init__(self) -> None:
        self._heading, self._is_first = "", True
        self._source: tuple[int, str] | None = None

    def start(self, heading: str) -> None:
        self._heading, self._source = heading, None

    def write(self, finding: Finding) -> None:
        if "error" in (row := finding.row):
            return
        if self._heading:
            print(("" if self._is_first else "\n") + printable(self._heading))
        if self._source != (row["emitter"], row["coding"]):
            print(_source(row))
        if self._source is None:
            print(_LINE.format("start", "bits", "repeats", "check", "message"))
        self._heading, self._is_first, self._source = "", False, (row["emitter"], row["coding"])
        rate = row["sample_rate"]
        start = row["start"] if rate == 1 else f"{row['start'] / rate:.3f} s"
        facts = start, len(row["bits"]), row["repeats"], _VERDICTS[row["valid"]]
        print(_LINE.format(*facts, row["hex"]))
        texts = [row["text"]] if row["text"] else _texts_within(row)
        if texts:
            shown = " ... ".join(f'"{printable(text)}"' for text in texts)
            print(_LINE.format(*[""] * len(facts), shown))
        sys.stdout.flush()


def _texts_within(row: Row) -> list[str]:
    """Many a packet has text after a binary header."""
    found = (text for packet in packets_of(row)[:1] for text in _TEXT.findall(packet))
    return [text.decode() for text in found if len(set(text)) > 4]


def _source(row: Row) -> str:
    facts = [printable(row["scheme"])]
    if row["symbol_rate"]:
        facts.append(
            format_quantity(row["symbol_rate"], "Bd" * (row["sample_rate"] != 1), 5).strip()
        )
    steps = f"coding '{row['coding']}'" if " " in row["coding"] else "no known structure"
    return f"emitter {row['emitter']}: {', '.join(facts)}, {steps}"


class _Csv:
    def __init__(self) -> None:
        print(",".join(CSV_COLUMNS))

    def write(self, finding: Finding) -> None:
        row = finding.row
        if "error" not in row:
            # Without their prefixes a spreadsheet rounds these like numbers.
            row = row | {"bits": f"0b{row['bits']}", "hex": f"0x{row['hex']}"}
            row["text"] = row["text"] and printable(row["text"])
        print(",".join(csv_cell(row.get(column)) for column in CSV_COLUMNS), flush=True)


class Writer:
    """Hands each message to standard output and to the files that were asked for."""

    def __init__(
        self, shown: Listing | JsonLines | _Csv | None, files: list[Callable[[Row], None]]
    ) -> None:
        self._shown, self._files = shown, files

    def start(self, heading: str) -> None:
        if isinstance(self._shown, Listing):
            self._shown.start(heading)

    def write(self, finding: Finding) -> None:
        if self._shown:
            self._shown.write(finding)
        for write in self._files:
            write(finding.row)


@contextmanager
def writer(args: argparse.Namespace, inputs: list[str]) -> Iterator[Writer]:
    paths = [path for path in (args.pcap, args.kiss) if path]
    if len(paths) == 2 and paths[0].resolve() == paths[1].resolve():
        raise UmidError(f"{args.kiss}: --pcap and --kiss both name it; give each its own file")
    if args.link_type is not None and not args.pcap:
        raise UmidError("--link-type applies to --pcap; add that, or drop it")
    if STANDARD_STREAM in paths and (args.json or args.csv):
        raise UmidError("standard output cannot take both frames and results; name a file")
    for path in paths:
        for name in inputs:
            require_distinct(name, path)
    with ExitStack() as stack:
        files: list[Callable[[Row], None]] = []
        if args.pcap:
            pcap = Pcap(stack.enter_context(create(args.pcap, args.force)), args.link_type)
            stack.callback(pcap.begin)
            files.append(pcap.write)
        if args.kiss:
            files.append(Kiss(stack.enter_context(create(args.kiss, args.force))).write)
        shown = JsonLines(sys.stdout) if args.json else _Csv() if args.csv else Listing()
        yield Writer(None if STANDARD_STREAM in paths else shown, files)
