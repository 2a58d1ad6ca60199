"""Bytes through a modulator, a channel and the blind receiver."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from ..arrays import Bits, Floats, Samples
from ..dsp.resampling import Mixer, Resampler, lowpass_bank
from ..dsp.spectra import TINY, decibels, mean_power
from ..errors import UmidError
from ..hcmi.counting import LIKELIHOOD
from ..lab.modem import ratio, with_noise
from ..pictures import speech
from ..pictures.portrait import Portrait, portray
from ..pictures.store import Progress
from ..pictures.trace import Trace
from ..reception import Options, Piece, Receiver
from ..schemes import CATALOGUE, Scheme, find_scheme
from ..schemes.bits import parse_sync_word
from .sending import OUTER_SCHEMES, SAMPLE_RATE, BitSender, SoundSender

MOST_BYTES = 4_000_000
# Filler follows a short message, so that the histograms have enough to count; less of it where
# the symbols are long.
FEWEST_SYMBOLS, FILLER_SAMPLES, TRAILING_SYMBOLS = 4096, 1 << 19, 64
QUIET_SAMPLES = 4096
# It opens with ones, because in ASK leading zeros look like the silence before them.
SYNC_WORD = "0xFCB88938D8D76A4F"


@dataclass(frozen=True)
class Channel:
    es_n0_db: float = 30.0
    carrier: float = 0.0  # Hz
    phase: float = 0.0  # degrees
    clock_ppm: float = 0.0


@dataclass(frozen=True, eq=False)
class Transmission:
    """`received` is shorter than `sent` if the receiver lost the signal or its sync word.

    Attributes:
        portrait: of the signal that gave the bits or the sound, or else of the foremost one.
        outer: the name that the receiver gave to the signal around that one.
        audio_snr_db: if an analog scheme's sound came back; the bits then spell its samples.
    """

    scheme: str
    sent: Bits
    received: Bits
    portrait: Portrait | None
    waveforms: dict[str, Trace]
    outer: str | None = None
    audio_snr_db: float | None = None

    @property
    def errors(self) -> int:
        """Among the bits that arrived."""
        return int(np.count_nonzero(self.received != self.sent[: len(self.received)]))

    @property
    def restored(self) -> bytes:
        """With zeros for what did not arrive."""
        return np.packbits(self.received).tobytes().ljust(len(self.sent) // 8, b"\0")


def sendable(method: str = LIKELIHOOD) -> list[str]:
    """The digital schemes that a method can name."""
    return [
        name
        for name, scheme in CATALOGUE.items()
        if not scheme.is_analog
        and (method == LIKELIHOOD or "classic" in scheme.labelings or name.startswith("fsk"))
    ]


def transmit(
    data: bytes,
    scheme: str | None,
    channel: Channel,
    method: str,
    progress: Progress,
    seed: int | None = None,
    outer: str | None = None,
) -> Transmission:
    """Without a scheme, a digital one is drawn at random. The receiver is told only the sync word.

    For an analog scheme, `data` is sound as `speech` codes it. A digital one may be sent inside
    an `outer` one.
    """
    if not 0 < len(data) <= MOST_BYTES:
        raise UmidError(f"the content has {len(data):,} bytes; send from 1 to {MOST_BYTES:,}")
    rng = np.random.default_rng(seed)
    chosen = find_scheme(scheme or str(rng.choice(sendable(method))))
    options = Options(method=method, sync_word=SYNC_WORD, audio_rate=speech.RATE, keep_fits=True)
    if chosen.is_analog:
        return _with_sound(data, chosen, channel, options, rng, progress)
    sender, sent = BitSender(chosen, outer), _bits_of(data)
    fewest = min(FEWEST_SYMBOLS, math.ceil(FILLER_SAMPLES / sender.period))
    count = max(len(sent) + TRAILING_SYMBOLS * sender.width, fewest * sender.width)
    # Whitening makes any content use all points evenly.
    whitening = rng.integers(0, 2, count, np.uint8)
    bits = np.r_[parse_sync_word(SYNC_WORD), np.pad(sent, (0, count - len(sent))) ^ whitening]
    on_the_air = _through(channel, sender.samples(bits, progress), sender.energy, rng)
    pieces = _receive(on_the_air, options)
    around, own = _best(pieces, "bits")
    heard = np.concatenate([sent[:0], *(piece.bits for piece in own)])[: len(sent)]
    received, portrait = heard ^ whitening[: len(heard)], portray(own or pieces, SAMPLE_RATE)
    return Transmission(chosen.name, sent, received, portrait, sender.waveforms(bits), around)


def _with_sound(
    data: bytes,
    scheme: Scheme,
    channel: Channel,
    options: Options,
    rng: np.random.Generator,
    progress: Progress,
) -> Transmission:
    sender, audio = SoundSender(scheme), speech.decode(data)
    # Es is the energy in one sample of the sound, and only am, fm and pm have a power of their own.
    level = 1.0 if scheme.name in OUTER_SCHEMES else mean_power(audio) * (1 + abs(scheme.sideband))
    on_the_air = _through(channel, sender.samples(audio, progress), level * sender.period, rng)
    pieces = _receive(on_the_air, options)
    own = _best(pieces, "audio")[1]
    portrait, sent = portray(own or pieces, SAMPLE_RATE), _bits_of(data)
    result = Transmission(scheme.name, sent, sent[:0], portrait, sender.waveforms(audio))
    if not own:
        return result
    heard = _aligned(np.concatenate([piece.audio for piece in own]), audio)
    snr_db = decibels(mean_power(audio) / (mean_power(heard - audio) + TINY))
    return replace(result, received=_bits_of(speech.coded(heard)), audio_snr_db=snr_db)


def _bits_of(data: bytes) -> Bits:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def _aligned(heard: Floats, sent: Floats) -> Floats:
    """As loud as what was sent, and at the delay and polarity at which it is most like that."""
    size = len(heard) + len(sent)
    # Powers still agree where a mistuned sideband has changed the waveform.
    likeness = np.fft.irfft(np.fft.rfft(heard**2, size) * np.fft.rfft(sent**2, size).conj(), size)
    moved = np.roll(np.pad(heard, (0, len(sent))), -int(likeness.argmax()))[: len(sent)]
    return moved * math.copysign(math.sqrt(sent @ sent / (moved @ moved + TINY)), moved @ sent)


def _through(
    channel: Channel, chunks: Iterable[Samples], energy: float, rng: np.random.Generator
) -> Iterator[Samples]:
    """`energy` is a symbol's."""
    clock = Resampler(lowpass_bank(0.35, 0.65), 1 + channel.clock_ppm * 1e-6)
    mixer, turn = Mixer(channel.carrier / SAMPLE_RATE), np.exp(1j * np.radians(channel.phase))
    quiet = [np.zeros(QUIET_SAMPLES, np.complex64)]
    for chunk in chain(quiet, chunks, quiet):
        moved = mixer.process(clock.process(chunk)) * np.complex64(turn)
        yield with_noise(moved, energy / ratio(channel.es_n0_db), rng)


def _receive(chunks: Iterable[Samples], options: Options) -> list[Piece]:
    receiver = Receiver(SAMPLE_RATE, options)
    pieces = [_lightened(piece) for chunk in chunks for piece in receiver.process(chunk)]
    return pieces + receiver.flush()


def _lightened(piece: Piece) -> Piece:
    """Without what would take many times the memory of the bits."""
    assert piece.workings
    nothing, inner = np.empty(0), tuple(map(_lightened, piece.inner))
    workings = replace(piece.workings, middles=nothing, message=nothing)
    return replace(piece, soft_bits=nothing, symbols=nothing, workings=workings, inner=inner)


def _best(pieces: list[Piece], payload: str) -> tuple[str | None, list[Piece]]:
    """The name of the signal around the one with the most of this payload, and the latter."""
    signals: dict[tuple[str | None, int, int], list[Piece]] = defaultdict(list)
    for piece in pieces:
        signals[None, piece.signal, 0].append(piece)
        for inner in piece.inner:
            signals[piece.report.scheme, piece.signal, inner.signal].append(inner)
    sizes = {key: sum(len(getattr(each, payload)) for each in own) for key, own in signals.items()}
    best = max(sizes, key=sizes.__getitem__, default=None)
    return (best[0], signals[best]) if best and sizes[best] else (None, [])
