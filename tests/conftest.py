from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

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
