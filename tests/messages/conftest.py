import numpy as np
import pytest
from gnuradio.umid.frames.decoder import EmitterDecoder
from gnuradio.umid.frames.stream import Burst, Runs, Stream
from gnuradio.umid.schemes import CATALOGUE


class Bench:
    """Hands the decoder bits or runs, as a receiver would."""

    def __init__(self, rng):
        self.rng = rng

    def bits(self, bits, noise=0.0, start=0.0, scheme="fsk2"):
        soft = 2.0 * np.asarray(bits) - 1 + noise * self.rng.normal(size=len(bits))
        return Burst(Stream.of(soft, start), CATALOGUE[scheme])

    def runs(self, signed, scheme="ask2"):
        runs = Runs.of(signed)
        chip = np.quantile(abs(runs.signed), 0.05)
        counts = np.rint(abs(runs.signed) / chip).astype(int)
        stream = Stream.of(np.repeat(np.sign(runs.signed), counts), 0, chip)
        return Burst(stream, CATALOGUE[scheme], runs)

    def packets(self, packets, noise=0.0):
        """Each between a few bits of noise."""
        edges = self.rng.integers(2, size=(len(packets), 2, 3))
        return [
            self.bits(np.r_[before, bits, after], noise, 1e5 * number)
            for number, (bits, (before, after)) in enumerate(zip(packets, edges, strict=True))
        ]

    def decode(self, *bursts, coding=None):
        decoder = EmitterDecoder(coding)
        found = [one for n, burst in enumerate(bursts) for one in decoder.add(n, burst, None, True)]
        return found + decoder.flush()

    def valid(self, *bursts):
        return [one.frame.data.tobytes() for one in self.decode(*bursts) if one.frame.valid]


@pytest.fixture
def bench(rng):
    return Bench(rng)
