"""Send a text in random schemes through a noisy channel, and receive it blind."""

import argparse
import secrets
from typing import TYPE_CHECKING

from ..errors import UmidError
from ..recordings.results import COUNTS
from . import arguments

if TYPE_CHECKING:
    from ..blocks.demonstration import Trial

TEXT = "identification"
ROW = "{:<9} {:>4} {:>4} {:>5} {:>5}  {:<9} {:>10} {:>10}  {}"
HEADINGS = ("sent", "amp", "norm", "phase", "freq", "named", "confidence", "bit errors", "text")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=arguments.seed, help="repeat an earlier run (default: a new one)"
    )


def run(args: argparse.Namespace) -> int:
    import numpy as np

    if args.seed is not None and args.seed < 0:
        raise UmidError(f"the seed must be 0 or more, not {args.seed}")
    try:
        from ..blocks import demonstration
    except ImportError as error:
        raise UmidError(str(error)) from error

    seed = secrets.randbelow(10_000) if args.seed is None else args.seed
    rng = np.random.default_rng(seed)
    print(
        f"Sending {TEXT!r} at {demonstration.ES_N0_DB:g} dB Es/N0 (--seed {seed}).\n"
        "The receiver is not told the scheme, the symbol rate or the carrier.\n"
    )
    print(f"{'':<10}{'levels counted':^21}".rstrip())
    print(ROW.format(*HEADINGS))
    all_right = True
    for scheme in demonstration.one_scheme_of_each_family(rng):
        trial = demonstration.send(TEXT, scheme, rng)
        print(_row(trial), flush=True)
        all_right &= trial.is_named and trial.text == TEXT
    return 0 if all_right else 1


def _row(trial: "Trial") -> str:
    report = trial.report or {"scheme": "nothing", "confidence": 0.0, "counts": None}
    counts = report["counts"] or {}
    return ROW.format(
        trial.scheme,
        *(counts.get(name) or "-" for name in COUNTS),
        report["scheme"],
        f"{report['confidence']:.1%}",
        f"{trial.bit_error_rate:.2%}",
        "".join(letter if " " <= letter <= "~" else "?" for letter in trial.text),
    )
