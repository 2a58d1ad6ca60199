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
