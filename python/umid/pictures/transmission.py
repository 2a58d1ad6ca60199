"""Bytes through a modulator, a channel and the blind receiver."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Bits, Samples
from ..dsp.resampling import Mixer, Resampler, lowpass_bank
from ..errors import UmidError
from ..hcmi.counting import LIKELIHOOD
from ..lab.modem import ratio, with_noise
from ..modems import Modulator
from ..reception import Options, Piece, Receiver, Report
from ..schemes import CATALOGUE, Scheme, find_scheme
from .portrait import Portrait, portray
from .store import BLOCK_SAMPLES, Progress

SAMPLE_RATE = 1e6
MOST_BYTES = 4_000_000
# Eight tones need the wider band.
SAMPLES_PER_SYMBOL, KEYED_SAMPLES_PER_SYMBOL = 8, 16
# Filler follows a short message, so that the histograms have enough to count.
FEWEST_SYMBOLS, TRAILING_SYMBOLS = 4096, 64
SYMBOLS_A_CHUNK = 1 << 14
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
    """`received` is shorter than `sent` if the receiver lost the signal or its sync word."""

    scheme: str
    sent: Bits
    received: Bits
    portrait: Portrait | None

    @property
    def errors(self) -> int:
        """Among the bits that arrived."""
        return int(np.count_nonzero(self.received != self.sent[: len(self.received)]))

    @property
    def restored(self) -> bytes:
        """With zeros for what did not arrive."""
        return np.packbits(self.received).tobytes().ljust(len(self.sent) // 8, b"\0")


def sendable(method: str = LIKELIHOOD) -> list[str]:
    """The schemes that a method can name."""
    return [
        name
        for name, scheme in CATALOGUE.items()
        if scheme.order
        and (method == LIKELIHOOD or "classic" in scheme.labelings or name.startswith("fsk"))
    ]


def transmit(
    data: bytes,
    scheme: str | None,
    channel: Channel,
    method: str,
    progress: Progress,
    seed: int | None = None,
) -> Transmission:
    """Without a scheme, one is drawn at random. The receiver is told only the sync word."""
    if not 0 < len(data) <= MOST_BYTES:
        raise UmidError(f"the content has {len(data):,} bytes; send from 1 to {MOST_BYTES:,}")
    rng = np.random.default_rng(seed)
    chosen = find_scheme(scheme or str(rng.choice(sendable(method))))
    sent, width = np.unpackbits(np.frombuffer(data, np.uint8)), chosen.bits_per_symbol
    count = max(len(sent) + TRAILING_SYMBOLS * width, FEWEST_SYMBOLS * width)
    # Whitening makes any content use all points evenly.
    whitening = rng.integers(0, 2, count, np.uint8)
    bits = np.pad(sent, (0, count - len(sent))) ^ whitening
    options = Options(method=method, sync_word=SYNC_WORD)
    report, heard, opening = _receive(_on_the_air(bits, chosen, channel, rng, progress), options)
    received = heard[: len(sent)] ^ whitening[: min(len(heard), len(sent))]
    portrait = portray(report, opening, 0, SAMPLE_RATE, options) if report else None
    return Transmission(chosen.name, sent, received, portrait)


def _on_the_air(
    bits: Bits, scheme: Scheme, channel: Channel, rng: np.random.Generator, progress: Progress
) -> Iterator[Samples]:
    period = (
        max(KEYED_SAMPLES_PER_SYMBOL, 2 * scheme.order)
        if scheme.family == "fsk"
        else SAMPLES_PER_SYMBOL
    )
    modulator = Modulator(scheme, period, sync_word=SYNC_WORD)
    clock = Resampler(lowpass_bank(0.35, 0.65), 1 + channel.clock_ppm * 1e-6)
    mixer, turn = Mixer(channel.carrier / SAMPLE_RATE), np.exp(1j * np.radians(channel.phase))

    def impaired(samples: Samples) -> Samples:
        moved = mixer.process(clock.process(samples)) * np.complex64(turn)
        return with_noise(moved, period / ratio(channel.es_n0_db), rng)

    quiet, step = np.zeros(QUIET_SAMPLES, np.complex64), SYMBOLS_A_CHUNK * scheme.bits_per_symbol
    yield impaired(quiet)
    for start in range(0, len(bits), step):
        progress(start / len(bits))
        yield impaired(modulator.process(bits[start : start + step]))
    yield impaired(np.r_[modulator.flush(), quiet])


def _receive(chunks: Iterator[Samples], options: Options) -> tuple[Report | None, Bits, Samples]:
    """The main signal among those that start in the opening, its bits, and that opening."""
    receiver, opening = Receiver(SAMPLE_RATE, options), np.empty(0, np.complex64)
    reports: dict[int, Report] = {}
    bits: dict[int, list[Bits]] = defaultdict(list)

    def pieces() -> Iterator[Piece]:
        nonlocal opening
        for chunk in chunks:
            if len(opening) < BLOCK_SAMPLES:
                opening = np.r_[opening, chunk]
            yield from receiver.process(chunk)
        yield from receiver.flush()

    for piece in pieces():
        if piece.report.start < len(opening) // 2:
            reports[piece.signal] = piece.report
            bits[piece.signal].append(piece.bits)
    main = max(reports, key=lambda n: (any(map(len, bits[n])), reports[n].energy), default=None)
    if main is None:
        return None, np.empty(0, np.uint8), opening
    return reports[main], np.concatenate(bits[main]), opening
