"""Options that several commands share."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

from .. import limits
from ..analysis.search import Constellations, Search
from ..errors import UmidError
from ..recordings.constellations import read_points
from ..recordings.formats import check_format
from ..recordings.units import parse_quantity
from ..schemes import LABELINGS, Labels, add_constellation


def _checked(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """argparse would replace our message with its own."""

    def checked(text: str) -> Any:
        try:
            return parse(text)
        except UmidError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return checked


number = _checked(parse_quantity)


def positive(text: str) -> float:
    if (value := number(text)) <= 0:
        raise argparse.ArgumentTypeError(f"it must be above 0, not {text}")
    return float(value)


def within(allowed: limits.Range, parse: Callable[[str], Any] = number) -> Callable[[str], Any]:
    def bounded(text: str) -> Any:
        allowed.check(value := parse(text))
        return value

    return _checked(bounded)


def _whole(text: str) -> int:
    if (value := positive(text)) % 1:
        raise argparse.ArgumentTypeError(f"it must be a whole number, not {text}")
    return int(value)


def _integer(text: str) -> int:
    if not re.fullmatch(r"[-+]?\d{1,30}", text.strip()):
        raise argparse.ArgumentTypeError(f"it must be a whole number, not {text}")
    return int(text)


count, jobs = within(limits.COUNT, _whole), within(limits.JOBS, _whole)
seed = within(limits.SEED, _integer)
sample_rate = within(limits.SAMPLE_RATE, positive)
symbol_rate = within(limits.SYMBOL_RATE, positive)
audio_rate = within(limits.AUDIO_RATE, _whole)
frequency = within(limits.FREQUENCY)
seconds, duration = within(limits.SECONDS), within(limits.SECONDS, positive)


def _labels(text: str) -> Labels:
    if text.lower() in LABELINGS:
        return text.lower()
    try:
        return tuple(int(label, 0) for label in text.split(","))
    except ValueError:
        message = f"{text!r} is not {', '.join(LABELINGS)}, or a list such as 0,1,3,2"
        raise argparse.ArgumentTypeError(message) from None


def comma_separated(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


def add_output(parser: argparse.ArgumentParser, help: str) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, required=True, metavar="OUT", help=help)
    add("--force", action="store_true", help="replace OUT if it exists")


def add_source(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the file (each replaces what it or its name says)"
    ).add_argument
    add("--sample-rate", type=sample_rate, metavar="HZ", help="such as 48000, 2.4e6 or 2.4M")
    add("--format", type=_checked(check_format), help="cf32, cs16, cs8, cu8, f32, wav, csv, ...")
    add("--frequency", type=frequency, metavar="HZ", help="the centre frequency")
    add("--channel", help="a channel, column or variable, by name or from 1; two as I,Q")
    add("--decimal", choices=("point", "comma"), help="the decimal mark of a text file")


def source_keywords(args: argparse.Namespace) -> dict[str, Any]:
    return given(args, "sample_rate", "format", "frequency", "channel", "decimal")


def add_coding(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("bits (the same at both ends)")
    add_points(group)
    add = group.add_argument
    add("--differential", action="store_true", help="bits are in the turns between symbols")
    add("--sync-word", metavar="WORD", help="comes before the bits; as 1101 or 0x1ACFFC1D")


def add_points(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("--labels", type=_labels, help="gray (default), natural, classic, or a list as 0,1,3,2")
    add(
        "--constellation",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="add a scheme named after FILE: lines of I and Q, or a report with points",
    )


def add_search(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the signal (each replaces a search)")
    add = group.add_argument
    add("--scheme", help="such as psk4, 16-QAM or fm")
    add(
        "--candidates",
        type=comma_separated,
        metavar="LIST",
        help="only these schemes, as psk2,psk4",
    )
    add("--symbol-rate", type=symbol_rate, metavar="HZ", help="symbols a second")
    add("--carrier", type=frequency, metavar="HZ", help="its offset from the centre")
    add("--pulse", help="rrc, rectangular or classic")
    add("--rolloff", type=number, help="of the root raised cosine")
    audio = group.add_mutually_exclusive_group().add_argument
    audio("--discriminator", action="store_true", help="the input is an FM receiver's audio")
    audio(
        "--no-discriminator",
        action="store_false",
        dest="recognise_audio",
        help="it is not, however much it looks so",
    )
    add("--layers", type=int, choices=range(3), help="how deep to look inside am, fm and pm")
    add("--method", help="likelihood (default), staged or table")
    add_coding(parser)


def add_results(parser: argparse.ArgumentParser) -> None:
    styles = parser.add_mutually_exclusive_group()
    styles.add_argument("--json", action="store_true", help="one JSON object a line")
    styles.add_argument("--csv", action="store_true", help="comma-separated values")
    parser.add_argument("--bits", action="store_true", help="include each signal's bits")


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The options that were given, so that the library's defaults apply to the rest."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def load_constellations(paths: list[Path]) -> Constellations:
    """Add the files' constellations to the catalogue."""
    loaded = {}
    for path in paths:
        name, points = path.stem, read_points(path)
        try:
            add_constellation(name, points)
        except UmidError as error:
            raise UmidError(f"{path}: {error}") from None
        loaded[name] = points
    return loaded


def search(args: argparse.Namespace) -> Search:
    from ..reception import Options

    keywords = given(args, *(field.name for field in fields(Options)))
    chosen = Search(keywords, load_constellations(args.constellation))
    chosen.options()  # a bad option is refused once, not for every file
    return chosen
