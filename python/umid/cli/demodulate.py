"""Write one emitter's bits, or the audio of an analog one."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, count

import numpy as np

from ..analysis.interrupt import Interrupt
from ..analysis.layers import descendants
from ..analysis.reading import Reading
from ..analysis.spool import Emitter, Spool
from ..arrays import Bits, Samples
from ..errors import UmidError
from ..frames.transfer import unframed
from ..reception import Options, Piece, Report
from ..reception.emitters import Emitters
from ..recordings import open_recording
from ..recordings.output import create, require_distinct, require_free
from ..recordings.sample_types import S16
from ..recordings.units import format_quantity
from ..recordings.writing import Destination
from ..schemes import CATALOGUE
from . import arguments
from .terminal import INTERRUPTED, Progress, say

_HARD_OUTPUTS = ("packed", "unpacked", "text")
_OUTPUTS = (*_HARD_OUTPUTS, "soft-bits", "symbols")
_AUDIO_PEAK = 0.9
# One click must not leave the speech inaudible, so the level never goes below this.
_QUIETEST_AUDIO_RMS = 0.06


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a recording, or - for a pipe")
    arguments.add_output(parser, "where the bits or the audio go; - for a pipe")
    add(
        "--emitter",
        type=arguments.count,
        metavar="N",
        help="as `umid identify` numbers them, given the same options (default: the strongest)",
    )
    add(
        "--write",
        choices=_OUTPUTS,
        default="packed",
        help="8 bits a byte (default), 1 bit a byte, lines of 0 and 1, f32 log-likelihood "
        "ratios, or cf32 symbols",
    )
    add("--inner", action="store_true", help="of a signal inside am, fm or pm, not the audio")
    arguments.add_source(parser)
    arguments.add_search(parser)
    add = parser.add_argument_group("analog schemes").add_argument
    add("--detector", help="for am: envelope (default) or square-law")
    add("--audio-rate", type=arguments.audio_rate, metavar="HZ", help="of the WAV (default: 48000)")


def run(args: argparse.Namespace) -> int:
    options = arguments.search(args).options()
    require_free(args.output, args.force)
    recording = open_recording(args.file, **arguments.source_keywords(args))
    require_distinct(args.file, args.output)
    told = _tell(recording.name, recording.notices)
    with Interrupt() as interrupt, Spool() as spool:
        with Progress() as progress:
            reading = Reading(recording, interrupt, progress.show)
            _receive(reading, options, args, spool)
        _tell(recording.name, recording.notices[told:])
        if interrupt.requested:
            say(f"{recording.name}: interrupted after {reading.position} samples")
            if not any(emitter.has_output for emitter in spool.emitters()):
                return INTERRUPTED
        emitter = _choose(spool, args)
        scheme = CATALOGUE.get(emitter.scheme)
        if scheme and scheme.is_analog:
            written = _write_audio(spool, emitter, args, options.audio_rate)
        else:
            written = _write_data(spool, emitter, args)
    say(f"{recording.name}: {_describe(emitter)}: wrote {written} to {args.output}")
    return INTERRUPTED if interrupt.requested else 0


def _tell(name: str, notices: list[str]) -> int:
    for notice in notices:
        say(f"{name}: {notice}")
    return len(notices)


def _receive(reading: Reading, options: Options, args: argparse.Namespace, spool: Spool) -> None:
    emitters, numbers = Emitters(), count()
    signals: dict[tuple[int, ...], tuple[int, Report]] = {}  # those that have not ended

    def finish(path: tuple[int, ...]) -> None:
        signal, report = signals.pop(path)
        centre = reading.recording.capture_at(report.start).frequency
        spool.finish(signal, emitters.number(report, centre), report)

    for outer in reading.pieces(options):
        for path, piece in descendants(outer) if args.inner else [((outer.signal,), outer)]:
            if args.inner and piece.report.inner:  # only the innermost layer is wanted
                continue
            signals[path] = signals[path][0] if path in signals else next(numbers), piece.report
            spool.add(signals[path][0], _payload(piece, args.write))
            if piece.last:
                finish(path)
    for path in list(signals):
        finish(path)


def _payload(piece: Piece, output: str) -> bytes:
    """Bits wait in the spool eight to a byte, after one byte that counts those of the padding."""
    if len(piece.audio):
        return piece.audio.tobytes()
    if output not in _HARD_OUTPUTS:
        return (piece.symbols if output == "symbols" else piece.soft_bits).tobytes()
    packed = np.packbits(piece.bits).tobytes()
    return packed and bytes([-len(piece.bits) % 8]) + packed


def _values(data: bytes, output: str) -> Bits:
    values = np.frombuffer(data, np.uint8)
    if output not in _HARD_OUTPUTS:
        return values
    return np.unpackbits(values[1:], count=8 * (len(data) - 1) - data[0])


def _choose(spool: Spool, args: argparse.Namespace) -> Emitter:
    strongest = next(spool.emitters(), None)
    if strongest is None and args.inner:
        raise UmidError(f"{args.file}: no signal was found inside another; drop --inner")
    if strongest is None:
        raise UmidError(f"{args.file}: no signal was found; check --format, or give --scheme")
    if args.emitter:
        chosen = next((each for each in spool.emitters() if each.number == args.emitter), None)
        if chosen is None:
            last = max(each.number for each in spool.emitters())
            raise UmidError(f"{args.file}: it has no emitter {args.emitter}; choose 1 to {last}")
    else:
        chosen = next((each for each in spool.emitters() if each.has_output), strongest)
        if chosen != strongest:
            say(f"{args.file}: the strongest is passed over: {_why_empty(strongest, args)}")
    if not chosen.has_output:
        raise UmidError(f"{args.file}: {_why_empty(chosen, args)}")
    return chosen


def _why_empty(emitter: Emitter, args: argparse.Namespace) -> str:
    if args.sync_word and emitter.symbol_rate:
        return f"{_describe(emitter)} lacks the sync word; check it, --labels and --differential"
    return f"{_describe(emitter)} has no bits or audio; give --scheme, or another --emitter"


def _describe(emitter: Emitter) -> str:
    facts = [emitter.scheme]
    if emitter.symbol_rate:
        facts.append(format_quantity(emitter.symbol_rate, "Bd", 5))
    if emitter.carrier is not None:
        facts.append(f"at {format_quantity(emitter.carrier, 'Hz', 4)}")
    if emitter.bursts > 1:
        facts.append(f"{emitter.bursts} bursts")
    return f"emitter {emitter.number} ({', '.join(facts)})"


def _write_data(spool: Spool, emitter: Emitter, args: argparse.Namespace) -> str:
    scheme = CATALOGUE.get(emitter.scheme)
    padding = max(scheme.bits_per_symbol - 1, 0) if scheme and args.sync_word else 0
    warn = partial(say, f"{args.file}: warning: the end of the file that was sent is missing")
    size = 0
    with create(args.output, args.force) as file:
        for burst in spool.bursts(emitter.number):
            values: Iterable[Bits] = (_values(data, args.write) for data in burst)
            if args.sync_word and args.write in _HARD_OUTPUTS:
                values = unframed(values, warn)
            if args.write == "packed":
                values = _packed(values, padding)
            elif args.write == "text":
                values = chain((bits + ord("0") for bits in values), [np.frombuffer(b"\n", "u1")])
            size += sum(file.write(part.tobytes()) for part in values)
    return f"{size} bytes"


def _packed(burst: Iterable[Bits], padding: int) -> Iterator[Bits]:
    """Up to `padding` bits after the last whole byte only fill a symbol, and are dropped."""
    rest = np.empty(0, np.uint8)
    for bits in burst:
        bits = np.r_[rest, bits]
        whole, rest = np.split(bits, [len(bits) // 8 * 8])
        yield np.packbits(whole)
    if len(rest) > padding:
        yield np.packbits(rest)


def _write_audio(spool: Spool, emitter: Emitter, args: argparse.Namespace, rate: float) -> str:
    def audio() -> Iterator[Samples]:
        for data in chain.from_iterable(spool.bursts(emitter.number)):
            yield np.frombuffer(data, np.float32)

    length, energy, peak = 0, 0.0, 0.0
    for chunk in audio():
        length += len(chunk)
        energy += float(np.square(chunk, dtype=float).sum())
        peak = max(peak, float(abs(chunk).max()))
    gain = max(_AUDIO_PEAK / peak, _QUIETEST_AUDIO_RMS / math.sqrt(energy / length)) if peak else 1
    container = "flac" if args.output.suffix.lower() == ".flac" else "wav"
    destination = Destination(args.output, container, S16, args.force)
    destination.write(((gain * chunk).clip(-1, 1) for chunk in audio()), rate)
    return f"{length / rate:.2f} s of audio"
