from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.modems.envelope.family import EnvelopeFamily
from gnuradio.umid.modems.protocol import Output
from gnuradio.umid.reception.detection.emission import Emission
from gnuradio.umid.reception.inputs.tuning import narrowed, tune

CODES = {
    "pulse-width": ([1, 0, 0, 0], [1, 1, 1, 0]),
    "pulse-distance": ([1, 0, 0], [1, 0, 0, 0, 0]),
    "manchester": ([1, 0], [0, 1]),
}


@pytest.fixture
def keyer(rng, air):
    """Pulse trains, and the envelope family's view of them without the receiver's detection."""

    def message(code, bits=30, repeats=4):
        """The chips of each run, pulses and gaps by turns."""
        chips = np.concatenate([CODES[code][bit] for bit in [0, *rng.integers(0, 2, bits), 0]])
        edges = np.flatnonzero(np.diff(np.trim_zeros(chips), prepend=0, append=0))
        return np.tile([*np.diff(edges), 25], repeats)

    def keyed(runs, chip, bias=0.0, jitter=0.02):
        edges = np.cumsum([10, *runs]) + np.resize([0, bias], len(runs) + 1)
        edges = (edges + jitter * rng.normal(size=len(edges))) * chip
        return np.searchsorted(edges[:-1], np.arange(edges[-1])) % 2.0

    def cut(samples, noise=0.003, band=None):
        received = (samples + noise**0.5 * air.gaussian(len(samples))).astype(np.complex64)
        half = (band or 1) / 2
        emission = Emission(0, len(samples), -half, half, noise, np.mean(abs(samples) ** 2))
        emission = emission if band else narrowed(received, emission, 0)[0]
        return received, tune(received, emission, 1.0)

    def fit(samples, **channel):
        fits = EnvelopeFamily().fit(cut(samples, **channel)[1], umid.Options(), -np.inf)
        return fits[0] if fits else None

    def read(samples, **channel):
        received, segment = cut(samples, **channel)
        [found] = EnvelopeFamily().fit(segment, umid.Options(), -np.inf)
        demodulator = found.demodulator(umid.Options(), received, 0)
        return found, Output.joined([demodulator.process(received), demodulator.flush()])

    return SimpleNamespace(message=message, keyed=keyed, cut=cut, fit=fit, read=read)
