import pytest
from gnuradio.umid.lab.counting import Bench
from gnuradio.umid.lab.experiments import EXPERIMENTS


@pytest.fixture(scope="session")
def experiment():
    """Runs one by name, with a low limit on the bits, and gives its results."""

    def run(name, errors=400, **parameters):
        module = EXPERIMENTS[name]
        return module.run(module.Parameters(**parameters), Bench(errors=errors, max_bits=300_000))

    return run


@pytest.fixture(scope="session")
def agrees():
    """Whether a rate lies in a row's interval, widened from 2 to 3.5 standard deviations."""

    def agrees(row, rate):
        below, above = row["ber"] - row["ber_low"], row["ber_high"] - row["ber"]
        return row["ber"] - 1.8 * below <= rate <= row["ber"] + 1.8 * above

    return agrees
