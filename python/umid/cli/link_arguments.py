"""The options that both ends of the link share."""

from __future__ import annotations

import argparse
from pathlib import Path

from ..link.keys import read_key
from ..link.plan import CHANNEL_SPACING_HZ, WIDE_SPACING_HZ, Band
from ..recordings.output import require_distinct
from . import arguments

SAMPLE_RATE, WIDE_SAMPLE_RATE = 1e6, 5e6


def add_link(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the link (the same at both ends)")
    group.add_argument(
        "--key-file",
        type=Path,
        metavar="KEY",
        help="from `umid keygen`; encrypts and authenticates",
    )
    group.add_argument(
        "--sample-rate",
        type=arguments.sample_rate,
        metavar="HZ",
        help="(default: what the recording or its name says; else 1M, or 5M with --wide)",
    )
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--channel-spacing",
        type=arguments.sample_rate,
        default=CHANNEL_SPACING_HZ,
        metavar="HZ",
        help="(default: 100k)",
    )
    add("--wide", action="store_true", help="2 MHz channels, for 2,048 kbit/s or more")


def band_of(args: argparse.Namespace, sample_rate: float | None) -> Band:
    if args.wide:
        return Band(sample_rate or WIDE_SAMPLE_RATE, WIDE_SPACING_HZ)
    return Band(sample_rate or SAMPLE_RATE, args.channel_spacing)


def key_of(args: argparse.Namespace) -> bytes | None:
    if args.key_file:
        require_distinct(str(args.key_file), args.output)
    return read_key(args.key_file)


def zeromq_place(name: object) -> str | None:
    """HOST:PORT of zmq://HOST:PORT, also once a `Path` has made one slash of the two."""
    kind, separator, place = str(name).partition(":/")
    return place.lstrip("/") if separator and kind.lower() == "zmq" else None
