import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.reception.detection.emission import Emission
from gnuradio.umid.reception.inputs import reader_for

RATE = 1e6


@pytest.fixture
def strongest():
    def report(samples, rate=RATE, **options):
        return max(umid.identify(samples, rate, **options), key=lambda report: report.energy)

    return report


@pytest.fixture
def band():
    """All of the samples between two frequencies, as a family is given them."""

    def segment(samples, low, high, rate=RATE):
        emission = Emission(0, len(samples), low, high, 0.0, 1.0)
        return reader_for(umid.Options(), rate).tune(samples, emission)

    return segment


@pytest.fixture
def bits(rng):
    return lambda count: rng.integers(2, size=count).astype(np.uint8)
