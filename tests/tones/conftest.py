from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.modems.protocol import Output
from gnuradio.umid.reception.detection.emission import Emission
from gnuradio.umid.reception.inputs.tuning import tune
from scipy import ndimage


@pytest.fixture
def tones(air):
    """A keyer that owes nothing to the modulator, and a family's view without the detection."""

    def keyed(levels, per_symbol, spacing=1.0, bt=None, gains=None):
        """`spacing` is in symbol rates. `gains` has a row for each tone, spread over the time."""
        levels = np.asarray(levels)
        held = levels[(np.arange(int(len(levels) * per_symbol)) / per_symbol).astype(int)]
        frequency = (held - levels.max() / 2) * spacing / per_symbol
        if bt:
            frequency = ndimage.gaussian_filter1d(frequency, 0.1325 * per_symbol / bt)
        samples = np.exp(2j * np.pi * np.cumsum(frequency))
        for tone, row in enumerate(gains or ()):
            samples[held == tone] *= np.interp(
                np.flatnonzero(held == tone), np.linspace(0, len(held), len(row)), row
            )
        return samples

    def fit(family, samples, width, rate=1.0):
        """The family's best, or None, of the band `width` around zero."""
        segment = tune(samples, Emission(0, len(samples), -width / 2, width / 2, 0.0, 1.0), rate)
        fits = family.fit(segment, umid.Options(), -np.inf)
        return max(fits, key=lambda fit: fit.log_likelihood, default=None)

    def read(fit, samples, chunks=1):
        demodulator = fit.demodulator(umid.Options(), samples, 0)
        parts = [demodulator.process(chunk) for chunk in np.array_split(samples, chunks)]
        return Output.joined([*parts, demodulator.flush()])

    def holds(received, sent):
        return bytes(np.asarray(sent, np.uint8)) in bytes(np.asarray(received, np.uint8))

    return SimpleNamespace(keyed=keyed, fit=fit, read=read, holds=holds)
