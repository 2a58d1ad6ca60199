from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import umid
from hypothesis import HealthCheck, settings
from scipy.optimize import linear_sum_assignment

RECORDINGS = Path(__file__).resolve().parents[2] / "shared" / "recordings"

settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("quick")


@pytest.fixture
def rng():
    return np.random.default_rng(2005)


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings, which belong to their sources and are kept outside."""
    if not RECORDINGS.is_dir():
        pytest.skip("the real recordings are not in ../shared/recordings")
    return RECORDINGS


@pytest.fixture
def air(rng):
    """Channels that owe nothing to the receiver."""

    def gaussian(count):
        return (rng.normal(size=count) + 1j * rng.normal(size=count)) / np.sqrt(2)

    def channel(samples, snr_db, per_symbol=1.0, carrier=0.0, gap=0, gain=1.0):
        """Es/N0 is `snr_db` for a signal of unit power."""
        cycles = carrier * np.arange(len(samples)) + rng.random()
        padded = np.pad(samples * np.exp(2j * np.pi * cycles), gap)
        noise = gaussian(len(padded)) * np.sqrt(per_symbol / 10 ** (snr_db / 10))
        return (gain * (padded + noise)).astype(np.complex64)

    def send(scheme, symbols, per_symbol, **waveform):
        bits = rng.integers(0, 2, symbols * umid.Modulator(scheme, 256).scheme.bits_per_symbol)
        return bits.astype(np.uint8), umid.modulate(bits, scheme, per_symbol, **waveform)

    def speech(seconds, rate):
        """A gliding voice through two moving formants, in syllables."""
        time = np.arange(int(seconds * rate)) / rate
        pitch = 140 + 30 * np.sin(2 * np.pi * 1.3 * time + rng.uniform(0, 6))
        phase = 2 * np.pi * np.cumsum(pitch) / rate
        first = 550 + 200 * np.sin(2 * np.pi * 2.1 * time)
        second = 1600 + 500 * np.sin(2 * np.pi * 1.7 * time + 1)
        voice = np.zeros(len(time))
        for harmonic in range(2, 22):
            frequency = harmonic * pitch
            strength = 1 / (1 + ((frequency - first) / 150) ** 2)
            strength += 0.35 / (1 + ((frequency - second) / 200) ** 2)
            voice += strength * np.cos(harmonic * phase + rng.uniform(0, 6))
        voice *= 0.1 + np.sin(2 * np.pi * 1.9 * time) ** 2
        return voice / abs(voice).max()

    return SimpleNamespace(gaussian=gaussian, channel=channel, send=send, speech=speech)


@pytest.fixture
def symbol_errors():
    def share(received, sent, width):
        """Under the best alignment and one fixed relabelling; a missing symbol is an error."""
        order = 1 << width
        got, sent = (
            np.reshape(bits[: len(bits) // width * width], (-1, width)) @ (1 << np.arange(width))
            for bits in (received, sent)
        )

        def matches(lag):
            one, other = got[max(lag, 0) :], sent[max(-lag, 0) :]
            count = min(len(one), len(other))
            pairs = np.bincount(one[:count] * order + other[:count], minlength=order**2)
            return pairs.reshape(order, order)

        table = max(map(matches, range(-40, 41)), key=lambda table: table.max(axis=1).sum())
        return 1 - table[linear_sum_assignment(table, maximize=True)].sum() / len(sent)

    return share
