import numpy as np
import pytest
from gnuradio.umid.errors import UmidError
from gnuradio.umid.recordings import open_recording


@pytest.fixture
def iq(rng):
    """Samples that every type of 8 bits or more holds exactly."""
    return (rng.integers(-100, 100, (600, 2)) @ [1, 1j] / 128).astype(np.complex64)


@pytest.fixture
def load():
    def load(path, **options):
        recording = open_recording(path, **options)
        return np.concatenate(list(recording.chunks())), recording

    return load


@pytest.fixture
def refusal(load):
    """The message for a file that must be refused: one line, with its name and a remedy."""

    def refusal(path, **options):
        with pytest.raises(UmidError) as caught:
            load(path, **options)
        message = str(caught.value)
        assert message.startswith(f"{path}: ") and "; " in message and "\n" not in message
        return message.removeprefix(f"{path}: ")

    return refusal


@pytest.fixture
def warned():
    return lambda recording, text: any(
        notice.startswith("warning") and text in notice for notice in recording.notices
    )


@pytest.fixture
def fuzz(rng):
    """Spoils a file's first `span` bytes in many ways. Each is read, or refused in one line."""

    def fuzz(path, data, span, trials=150):
        refused = 0
        for _ in range(trials):
            spoiled = bytearray(data[: rng.choice([len(data), rng.integers(1, len(data))])])
            for at in rng.integers(span, size=rng.integers(1, 4)):
                words = [rng.bytes(1), b"\xff" * 4, bytes(4), b"-", b"9" * 12, b"e99", b"\n", b""]
                word = words[rng.integers(len(words))]
                spoiled[at : at + rng.choice([len(word), 1])] = word
            path.write_bytes(spoiled)
            try:
                assert np.isfinite(next(open_recording(path).chunks())).all()
            except UmidError as error:
                assert str(error).startswith(f"{path}: ") and "\n" not in str(error)
                refused += 1
        assert 0 < refused < trials

    return fuzz
