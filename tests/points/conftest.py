import numpy as np
import pytest
from gnuradio import umid
from scipy import signal

PER_SYMBOL = 8


@pytest.fixture
def heard(air):
    """Points through a pulse (taps at 8 a symbol) and noise: the samples."""

    def through(points, pulse, snr_db):
        samples = signal.upfirdn(pulse, points, PER_SYMBOL)
        samples = samples / np.sqrt(np.mean(abs(samples) ** 2))
        return air.channel(samples, snr_db, PER_SYMBOL, 0.07)

    return through


@pytest.fixture
def strongest():
    return lambda samples, **options: max(
        umid.identify(samples, PER_SYMBOL, **options), key=lambda report: report.energy
    )
