"""The receiver and the modulators as plain functions on NumPy arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Bits, Floats, Samples
from .dsp.spectra import mean_power
from .errors import UmidError
from .frames.transfer import framed, is_frame, unframed
from .modems import AnalogModulator, Modulator
from .reception import Options, Piece, Receiver, Report, same_emitter
from .schemes import find_scheme


@dataclass(frozen=True)
class Demodulation:
    """What one transmitter sent. Arrays are empty where they do not apply.

    Attributes:
        report: of its strongest burst.
        bits: one to a byte.
        soft_bits: a log-likelihood ratio for each bit; positive means 1.
        symbols: soft symbols; for FSK, the tone on the real axis.
        audio: of an analog scheme, at the `audio_rate` option.
    """

    report: Report
    bits: Bits
    soft_bits: Floats
    symbols: Samples
    audio: Floats


def identify(samples: ArrayLike, sample_rate: float = 1.0, **options: Any) -> list[Report]:
    """One report for each signal or burst, in time order; one of `noise` if there is none.

    The keywords are the attributes of `Options`.
    """
    pieces = _receive(samples, sample_rate, options)
    return _reports(pieces) or [_noise(samples)]


def demodulate(samples: ArrayLike, sample_rate: float = 1.0, **options: Any) -> Demodulation:
    """The bits or audio of the strongest transmitter, all its bursts joined in time order.

    The keywords are the attributes of `Options`.
    """
    pieces = _receive(samples, sample_rate, options)
    speaking = {piece.signal for piece in pieces if len(piece.bits) or len(piece.audio)}
    reports = _reports([piece for piece in pieces if piece.signal in speaking]) or _reports(pieces)
    report = max(reports, key=lambda report: report.energy, default=None) or _noise(samples)
    own = sorted((p for p in pieces if same_emitter(p.report, report)), key=lambda p: p.start)

    def joined(name: str, dtype: type) -> Samples:
        return np.concatenate([np.empty(0, dtype), *(getattr(piece, name) for piece in own)])

    return Demodulation(
        report,
        joined("bits", np.uint8),
        joined("soft_bits", np.float32),
        joined("symbols", np.complex64),
        joined("audio", np.float32),
    )


def modulate(
    bits: ArrayLike, scheme: str, samples_per_symbol: float = 4.0, **options: Any
) -> Samples:
    """Samples that carry the bits: 0 and 1 in an array or a string, or bytes.

    The keywords are those of `Modulator`.
    """
    modulator = Modulator(scheme, samples_per_symbol, **options)
    return np.concatenate([modulator.process(bits), modulator.flush()])


def modulate_audio(audio: ArrayLike, scheme: str, sample_rate: float, **options: Any) -> Samples:
    """Samples that carry audio between -1 and 1. The keywords are those of `AnalogModulator`."""
    modulator = AnalogModulator(scheme, sample_rate, **options)
    return np.concatenate([modulator.process(audio), modulator.flush()])


def frame(data: bytes, scheme: str) -> Bits:
    """The bits that `umid modulate` sends after a sync word: whitened, marked and filled out."""
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    found = find_scheme(scheme)
    if found.is_analog or found.order not in (0, 2**found.bits_per_symbol):
        raise UmidError(f"{scheme} cannot carry a frame; choose a scheme of 2, 4, 8, ... symbols")
    return np.concatenate(list(framed([bits], found.bits_per_symbol or 8)))


def unframe(bits: ArrayLike) -> bytes:
    """The data in the bits that follow a sync word. Anything but a whole frame is refused."""

    def refuse() -> None:
        raise UmidError("the end of the frame is missing; the recording may be cut short")

    received = np.asarray(bits, np.uint8)
    if not is_frame(received):
        raise UmidError("the bits do not open a frame; check the sync word and the labels")
    return np.packbits(np.concatenate(list(unframed([received], refuse)))).tobytes()


def _receive(samples: ArrayLike, sample_rate: float, options: dict[str, Any]) -> list[Piece]:
    receiver = Receiver(sample_rate, Options(**options))
    return receiver.process(np.asarray(samples)) + receiver.flush()


def _reports(pieces: list[Piece]) -> list[Report]:
    return sorted((piece.report for piece in pieces if piece.last), key=lambda r: r.start)


def _noise(samples: ArrayLike) -> Report:
    finite = np.nan_to_num(samples, posinf=0, neginf=0) * 1.0
    return Report.noise(len(finite), mean_power(finite))
