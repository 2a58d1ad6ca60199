"""Turn a file's bytes, or a sound for an analog scheme, into a recording."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import limits
from ..analysis.interrupt import Interrupt
from ..arrays import Bits, Samples
from ..errors import UmidError
from ..frames.coding import Coding
from ..frames.sending import Keyer, file_messages, listed_messages
from ..frames.transfer import framed
from ..modems import AnalogModulator, Modulator
from ..modems.modulator import CLASSIC, CLASSIC_SAMPLES_PER_SYMBOL
from ..recordings import open_recording
from ..recordings.formats import format_by_name
from ..recordings.output import require_distinct
from ..recordings.writing import Destination
from ..schemes import Scheme, find_scheme
from ..schemes.catalogue import with_tone_count
from . import arguments, messages
from .terminal import Progress, conclude_writing

_CHUNK_SAMPLES = 2**18
# Integers clip at 1.0, and real qam256 of unit mean power peaks near 4.
_INTEGER_GAIN = 0.2
_OWN = {
    "ofdm": ("subcarriers", "cyclic_prefix", "subcarrier_scheme"),
    "chirp": ("spreading_factor", "direction"),
}
_DIGITAL = ("pulse", "rolloff", "labels", "differential", "sync_word", "bt")
# A timed coding switches the carrier itself, so it has no symbols to shape.
_CLOCKED_ONLY = (*_DIGITAL, "samples_per_symbol", "symbol_rate", "discontinuous")
_DIGITAL_ONLY = (*_CLOCKED_ONLY, "spacing", "bare", "coding", "hex")
_ANALOG_ONLY = ("depth", "deviation", "index")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    number, positive = arguments.number, arguments.positive
    spacing, bt = arguments.within(limits.FREQUENCY, positive), arguments.within(limits.BT)
    add = parser.add_argument
    add(
        "file", metavar="FILE", help="any file; a WAV, FLAC or Ogg for analog schemes; - for a pipe"
    )
    arguments.add_output(parser, "such as x.cf32, x.cs16, x.wav or x.sigmf-data; - for a pipe")
    add("--scheme", help="such as psk4, 16-QAM or fm (default: the one --constellation)")
    add(
        "--sample-rate",
        type=arguments.sample_rate,
        metavar="HZ",
        help="(default: 1, or the sound's)",
    )
    add("--format", help="the sample type, where the name of OUT does not give it")
    add("--carrier", type=number, default=0.0, metavar="HZ", help="(default: 0)")
    add("--real", action="store_true", help="real samples, which need a --carrier")
    digital = parser.add_argument_group("digital schemes")
    add = digital.add_mutually_exclusive_group().add_argument
    add("--samples-per-symbol", type=positive, metavar="N", help="(default: 4; 4 a tone or chip)")
    add("--symbol-rate", type=arguments.symbol_rate, metavar="HZ", help="symbols a second")
    add = digital.add_argument
    add("--pulse", help="rrc (default), rectangular or classic")
    add("--rolloff", type=number, help="of the root raised cosine (default: 0.35)")
    add("--spacing", type=spacing, metavar="HZ", help="between tones (default: the symbol rate)")
    add("--bt", type=bt, help="bandwidth-time product of Gaussian shaping of the tones")
    add("--tones", type=int, metavar="N", help="of mfsk, whose bits are tone numbers")
    add("--discontinuous", action="store_true", help="switch between free-running tones")
    add("--bare", action="store_true", help="after a sync word, do not whiten and frame the file")
    add("--coding", type=messages.coding, metavar="STRING", help="as `umid decode` prints it")
    add("--hex", action="store_true", help="for --coding, each line of FILE is a message in hex")
    arguments.add_coding(parser)
    add = parser.add_argument_group("ofdm and chirp").add_argument
    add("--subcarriers", type=int, metavar="N", help="of ofdm, an even number (default: 52)")
    add("--cyclic-prefix", type=positive, metavar="PART", help="of the useful time (default: 0.25)")
    add("--subcarrier-scheme", metavar="SCHEME", help="of ofdm (default: psk4)")
    add("--spreading-factor", type=int, metavar="SF", help="of chirp, 5 to 12 (default: 7)")
    add("--direction", help="of chirp: up (default) or down")
    add = parser.add_argument_group("analog schemes").add_argument
    add("--depth", type=positive, metavar="PART", help="of am (default: 0.8)")
    add("--deviation", type=positive, metavar="HZ", help="of fm (default: 5000)")
    add("--index", type=positive, metavar="RADIANS", help="of pm, up to pi (default: 1)")


def run(args: argparse.Namespace) -> int:
    scheme = _scheme(args)
    require_distinct(args.file, args.output)
    with Interrupt() as interrupt, Progress() as progress:
        is_timed = args.coding and Coding.parse(args.coding).is_timed
        prepare = _analog if scheme.is_analog else _timed if is_timed else _digital
        modulator, sample_rate, chunks = prepare(scheme, args, progress)
        if sample_rate:  # it may follow from the symbol rate
            limits.SAMPLE_RATE.check(sample_rate)
        is_complex = not args.real and args.pulse != CLASSIC
        destination = Destination.of(args.output, is_complex, format=args.format, force=args.force)
        samples = interrupt.until(chunks)
        if modulator:
            samples = _modulated(modulator, samples)
        if destination.sample_type.kind != "f":
            # The classic waveform's amplitudes are whole numbers, up to 7.
            gain = _INTEGER_GAIN / 2 if args.pulse == CLASSIC else _INTEGER_GAIN
            samples = (gain * chunk for chunk in samples)
        clipped = destination.write(samples, sample_rate)
    return conclude_writing(args.output, clipped, interrupt.requested)


def _scheme(args: argparse.Namespace) -> Scheme:
    own = list(arguments.load_constellations(args.constellation))
    if not args.scheme and len(own) != 1:
        raise UmidError("say what to send with --scheme, such as psk4, or with one --constellation")
    scheme = with_tone_count(find_scheme(args.scheme or own[0]), args.tones)
    others = [name for family, names in _OWN.items() if family != scheme.family for name in names]
    for name in (*others, *(_DIGITAL_ONLY if scheme.is_analog else _ANALOG_ONLY)):
        if getattr(args, name):
            raise UmidError(f"--{name.replace('_', '-')} does not apply to {scheme.name}; drop it")
    if args.hex and not args.coding:
        raise UmidError("--hex applies to --coding; add that, or drop it")
    if args.coding and (args.sync_word or args.bare):
        raise UmidError("--coding does its own framing; put a sync word in it, as in sync:0x2dd4")
    return scheme


def _modulated(modulator: Any, chunks: Iterable[Samples]) -> Iterator[Samples]:
    yield from map(modulator.process, chunks)
    yield modulator.flush()


def _digital(
    scheme: Scheme, args: argparse.Namespace, progress: Progress
) -> tuple[Any, float | None, Iterator[Samples]]:
    own = arguments.given(args, *_OWN.get(scheme.family, ()))
    per_symbol = args.samples_per_symbol or (4.0 * scheme.order if scheme.family == "fsk" else 4.0)
    if scheme.family in _OWN:
        per_symbol = Modulator(scheme, per_symbol, **own).samples_per_symbol
    if args.pulse == CLASSIC:
        per_symbol = float(CLASSIC_SAMPLES_PER_SYMBOL)
    elif args.symbol_rate and args.sample_rate:
        per_symbol = args.sample_rate / args.symbol_rate
    sample_rate = args.sample_rate
    if args.symbol_rate and not sample_rate:
        sample_rate = args.symbol_rate * per_symbol
    modulator = Modulator(
        scheme,
        per_symbol,
        carrier=args.carrier / (sample_rate or 1),
        real=args.real,
        spacing=args.spacing and args.spacing * per_symbol / (sample_rate or 1),
        continuous_phase=not args.discontinuous,
        **arguments.given(args, *_DIGITAL),
        **own,
    )
    if modulator.samples_per_symbol != per_symbol:
        raise UmidError(f"the symbol rate is too high for {scheme.name}; lower --symbol-rate")
    bytes_at_once = max(int(_CHUNK_SAMPLES / per_symbol * modulator.bits_per_symbol / 8), 1)
    if args.coding:
        step = 8 * bytes_at_once
        frames = _encoded(args, progress)
        parts = (part for bits in frames for part in np.split(bits, range(step, len(bits), step)))
        return modulator, sample_rate, parts
    bits = _read(args.file, partial(_chunks, bytes_at_once), progress)
    # Whitened bits take every label, which six points, say, do not have.
    if args.sync_word and not args.bare and scheme.order in (0, 2**scheme.bits_per_symbol):
        bits = framed(bits, scheme.bits_per_symbol or 8)
    return modulator, sample_rate, bits


def _timed(
    scheme: Scheme, args: argparse.Namespace, progress: Progress
) -> tuple[None, float, Iterator[Samples]]:
    kind = "this coding is one of times"
    if scheme.name not in ("ask2", "fsk2"):
        raise UmidError(f"{kind}, which {scheme.name} cannot carry; choose ask2 or fsk2")
    for name in (*_CLOCKED_ONLY, *["spacing"] * (scheme.name == "ask2")):
        if getattr(args, name):
            raise UmidError(f"{kind}, so --{name.replace('_', '-')} does not apply; drop it")
    if not args.sample_rate or (scheme.name == "fsk2" and not args.spacing):
        raise UmidError(f"{kind}; give --sample-rate and, for fsk2, --spacing")
    keyer = Keyer(args.sample_rate, args.carrier, args.spacing or 0, args.real)
    chunks = (chunk for runs in _encoded(args, progress) for chunk in keyer.samples(runs))
    return None, args.sample_rate, chunks


def _encoded(args: argparse.Namespace, progress: Progress) -> Iterator[Samples]:
    coding = Coding.parse(args.coding)
    split = listed_messages if args.hex else partial(file_messages, coding=coding)
    return map(coding.encode, _read(args.file, split, progress))


def _chunks(size: int, file: IO[bytes]) -> Iterator[Bits]:
    while data := file.read(size):
        yield np.unpackbits(np.frombuffer(data, np.uint8))


def _read(
    name: str, split: Callable[[IO[bytes]], Iterator[Bits]], progress: Progress
) -> Iterator[Bits]:
    path, done = Path(name), 0
    try:
        total = path.stat().st_size if path.is_file() else None
        with nullcontext(sys.stdin.buffer) if name == "-" else path.open("rb") as file:
            for bits in split(file):
                yield bits
                done = file.tell() if total else done + -(-len(bits) // 8)
                progress.show(name, done, total)
    except OSError as error:
        raise UmidError(f"{name}: {error.strerror}; check the path and the file") from None
    except UmidError as error:
        raise UmidError(f"{name}: {error}") from None
    if not done:
        raise UmidError(f"{name}: it is empty, so there is nothing to send; give another file")


def _analog(
    scheme: Scheme, args: argparse.Namespace, progress: Progress
) -> tuple[Any, float | None, Iterator[Samples]]:
    wanted = f"{scheme.name} carries sound; give a WAV, FLAC or Ogg file"
    if args.file != "-" and format_by_name(args.file) not in ("wav", "flac", "ogg"):
        raise UmidError(f"{args.file}: {wanted}")
    sound = open_recording(args.file, format="wav" if args.file == "-" else None)
    sample_rate = args.sample_rate or sound.sample_rate
    modulator = AnalogModulator(
        scheme.name,
        sample_rate,
        audio_rate=sound.sample_rate,
        carrier=args.carrier,
        real=args.real,
        **arguments.given(args, *_ANALOG_ONLY),
    )

    def chunks() -> Iterator[Samples]:
        at_once, done = max(int(_CHUNK_SAMPLES * sound.sample_rate / sample_rate), 1), 0
        for chunk in sound.chunks():
            mono = (chunk.real + chunk.imag) / 2 if sound.is_complex else chunk
            yield from np.split(mono, range(at_once, len(mono), at_once))
            progress.show(args.file, done := done + len(chunk), sound.length)

    return modulator, sample_rate, chunks()
