import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass

import numpy as np
import pytest
from gnuradio.umid.cli import main
from gnuradio.umid.schemes import CATALOGUE

PATIENCE_SECONDS = 60


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def rows(self):
        return [json.loads(line, parse_constant=pytest.fail) for line in self.out.splitlines()]

    def refuses(self, cause):
        (line,) = self.err.splitlines()
        return self.status in (1, 2) and cause in line and "unexpected" not in line


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / ".cache"))
    monkeypatch.delenv("PYTHONUNBUFFERED", raising=False)
    catalogue = dict(CATALOGUE)
    yield
    CATALOGUE.clear()
    CATALOGUE.update(catalogue)


@pytest.fixture
def umid(capfd):
    """Runs a command in this process. Its first argument is split at spaces."""

    def umid(words, *more):
        status = main([*words.split(), *map(str, more)])
        return Result(status, *capfd.readouterr())

    return umid


@pytest.fixture
def spawn():
    """Starts a command in a process of its own, after any Python given as `prelude`."""
    started = []

    def spawn(words, prelude="", **keywords):
        script = f"{prelude}\nfrom gnuradio.umid.cli import main\nraise SystemExit(main())"
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | keywords
        command = [sys.executable, "-c", script, *words.split()]
        started.append(subprocess.Popen(command, start_new_session=True, **pipes))
        return started[-1]

    yield spawn
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, 9)
        process.wait()


@pytest.fixture
def finish():
    def finish(process, data=None):
        out, err = process.communicate(data, PATIENCE_SECONDS)
        return Result(process.returncode, (out or b"").decode(), (err or b"").decode())

    return finish


@pytest.fixture
def wait_until():
    def wait_until(condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return wait_until


class Air:
    """Signals made without the product's modulators."""

    def __init__(self, rng):
        self.rng = rng

    def linear(self, symbols, per_symbol=8, carrier=0.0):
        """Root raised cosine pulses of roll-off 0.35, shaped in the frequency domain."""
        impulses = np.kron(np.pad(symbols, 8), np.eye(per_symbol)[0])
        edge = (abs(np.fft.fftfreq(len(impulses))) * per_symbol - 0.325) / 0.35
        shaped = np.fft.ifft(np.fft.fft(impulses) * np.cos(np.pi / 2 * edge.clip(0, 1)))
        return per_symbol * shaped * np.exp(2j * np.pi * carrier * np.arange(len(shaped)))

    def psk(self, order, count=800, per_symbol=8, carrier=0.0):
        phases = self.rng.integers(order, size=count) / order
        return self.linear(np.exp(2j * np.pi * phases), per_symbol, carrier)

    def fsk(self, bits, per_symbol=20, carrier=0.0):
        tones = np.repeat(np.asarray(bits) - 0.5, per_symbol) / per_symbol
        return np.exp(2j * np.pi * np.cumsum(tones + carrier))

    def scene(self, length, *placed, noise=0.01):
        """Noise, and each (start, samples) in it."""
        samples = noise * (self.rng.normal(size=(length, 2)) @ [1, 1j])
        for start, signal in placed:
            samples[start : start + len(signal)] += signal
        return samples.astype(np.complex64)

    def burst(self, order=4):
        return self.scene(12_000, (3000, 0.3 * self.psk(order, carrier=0.1)))


@pytest.fixture
def air(rng):
    return Air(rng)
