"""Bytes in, hopping bursts out."""

import secrets
from collections.abc import Iterator

import numpy as np

from ..arrays import Bits, Samples
from ..errors import UmidError, require_choice
from ..modems import Modulator
from ..schemes import Scheme
from . import bursts, frames
from .correction import Code
from .plan import CLOSING_CYCLES, GUARD_CYCLES, OPENING_CYCLES, ROLLOFF, Band, Hop, Hopping

# Fewer symbols than this would not tell the larger constellations apart.
FEWEST_SYMBOLS = 2400
# Payloads are whole multiples of this, so that a gap in 16-bit stereo is a gap of whole samples.
ALIGNMENT_BYTES = 4
CHUNK_SAMPLES = 1 << 18


class Sender:
    """One transmission. The methods yield samples, and do their work as those are taken."""

    def __init__(
        self,
        band: Band,
        hopping: Hopping,
        key: bytes | None = None,
        content: str = "data",
        random: np.random.Generator | None = None,
    ) -> None:
        """`random` picks the hops and the filler; no key or nonce comes from it."""
        require_choice("the content", content, frames.CONTENTS)
        self._band, self._dwell, self._key, self._content = band, hopping.dwell(band), key, content
        self._payloads = {scheme: self._payload_sizes(scheme) for scheme in hopping.choices}
        self._random = random or np.random.default_rng()
        self._hops = hopping.hops(band, self._random)
        self._hop = next(self._hops)
        self._code = Code()
        self._held = bytearray()
        self.transmission = secrets.token_bytes(frames.TRANSMISSION_BYTES)
        self.frames = self.size = self.bursts = self.samples = 0  # sent so far

    @property
    def byte_rate(self) -> float:
        """Bytes of payload a second, on average over the schemes."""
        return float(np.mean([sum(sizes) for sizes in self._payloads.values()])) / self._dwell

    def process(self, data: bytes) -> Iterator[Samples]:
        """The bursts that are now full."""
        self._held += data
        # Something always stays behind, for the frame that will be marked as the last.
        while len(self._held) > sum(self._payloads[self._hop.scheme]):
            yield from self._burst(is_last=False)

    def push(self) -> Iterator[Samples]:
        """What is held, without waiting for a full burst."""
        if self._held:
            yield from self._burst(is_last=False)

    def flush(self) -> Iterator[Samples]:
        """The rest, marked as the end."""
        return self._burst(is_last=True)

    def _symbols(self, scheme: Scheme) -> tuple[int, int, int]:
        """Of a full burst: before its marks and frames, for them, and after them."""
        per_cycle = self._band.symbol_rate(scheme) / self._band.spacing
        opening, closing = round(OPENING_CYCLES * per_cycle), round(CLOSING_CYCLES * per_cycle)
        # The pulses at both ends ring on into the guard.
        whole = int((self._dwell * self._band.spacing - GUARD_CYCLES) * per_cycle)
        return opening, whole - opening - closing, closing

    def _payload_sizes(self, scheme: Scheme) -> list[int]:
        sizes = bursts.frame_sizes(scheme, self._symbols(scheme)[1])
        most = min(sizes[0] - frames.overhead(bool(self._key)), frames.MOST_PAYLOAD_BYTES)
        if most < ALIGNMENT_BYTES:
            raise UmidError(
                f"no frame of {scheme.name} fits in a hop of {self._dwell:.3g} s; "
                "hop less often, widen the channels, or leave that scheme out"
            )
        return [most - most % ALIGNMENT_BYTES] * len(sizes)

    def _burst(self, is_last: bool) -> Iterator[Samples]:
        hop, self._hop = self._hop, next(self._hops)
        scheme, coded = hop.scheme, []
        for size in self._payloads[scheme]:
            coded.append(self._frame(size, is_last))
            if not self._held:
                break
        body = bursts.marked(scheme, coded)
        opening, room, closing = self._symbols(scheme)
        # With nothing more to send, a burst need not fill its hop.
        room = room if self._held else min(room, FEWEST_SYMBOLS)
        opening += max(room - len(body) // scheme.bits_per_symbol, 0)
        before, after = (bursts.filler(scheme, count, self._random) for count in (opening, closing))
        self.bursts += 1
        for samples in self._waveform(hop, np.concatenate([before, body, after])):
            self.samples += len(samples)
            yield samples

    def _waveform(self, hop: Hop, bits: Bits) -> Iterator[Samples]:
        """A guard and the burst; then silence up to the next hop, or another guard."""
        rate = self._band.sample_rate
        per_symbol, start = rate / self._band.symbol_rate(hop.scheme), self.samples
        modulator = Modulator(hop.scheme, per_symbol, rolloff=ROLLOFF, carrier=hop.carrier / rate)
        guard = round(GUARD_CYCLES * rate / self._band.spacing)
        yield np.zeros(guard - round(2 * modulator.delay), np.complex64)
        step = max(int(CHUNK_SAMPLES / per_symbol), 1) * hop.scheme.bits_per_symbol
        for first in range(0, len(bits), step):
            yield modulator.process(bits[first : first + step])
        yield modulator.flush()
        rest = start + round(self._dwell * rate) - self.samples if self._held else guard
        yield np.zeros(max(rest, 0), np.complex64)

    def _frame(self, size: int, may_be_last: bool) -> Bits:
        payload = bytes(self._held[:size])
        del self._held[:size]
        is_last = may_be_last and not self._held
        frame = frames.Frame(
            self.transmission, self.frames, self.size, self._content, is_last, payload
        )
        self.frames, self.size = self.frames + 1, frame.end
        return self._code.encode(frames.pack(frame, self._key))
