import numpy as np
import pytest
from gnuradio import umid

RATE = 1e6
TUNED = [(0, "rx_freq", 433.92e6), (0, "rx_rate", RATE), (0, "rx_time", (1_800_000_000, 0.25))]
CUT = 16_000


@pytest.fixture
def heard(flow, transmit):
    _, samples = transmit("psk4", symbols=4000, gap=0, carrier=0.1)

    def finals(tags, block=None):
        result = flow(samples, block or umid.receiver(), ports=["report"], tags=tags, chunk=5000)
        return [report for report in result.messages["report"] if report["final"]]

    return finals


def test_without_tags_there_is_no_absolute_frequency_or_time(heard):
    [report] = heard([])
    assert (report["frequency"], report["time"]) == (None, None)


def test_tags_give_rate_frequency_and_time(heard):
    [report] = heard(TUNED)
    assert report["symbol_rate"] == pytest.approx(RATE / 8, rel=1e-3)
    assert report["frequency"] == pytest.approx(433.92e6 + 0.1 * RATE, abs=100)
    assert report["time"] == pytest.approx(1_800_000_000.25 + report["start"] / RATE, abs=1e-6)


def test_a_discriminators_signal_is_at_the_radios_frequency(flow, rng):
    levels = rng.choice([-1, 1], 2000).repeat(8)
    audio = (levels + 0.1 * rng.normal(size=len(levels))).astype(np.float32)
    block = umid.receiver(real=True, discriminator=True)
    report = flow(audio, block, ports=["report"], tags=TUNED).messages["report"][-1]
    assert (report["scheme"], report["frequency"]) == ("fsk2", 433.92e6)
    assert report["symbol_rate"] == pytest.approx(RATE / 8, rel=1e-3)


@pytest.mark.parametrize(
    ("tag", "key", "expected", "tolerance"),
    [
        (("rx_freq", 868e6), "frequency", 868e6 + 0.1 * RATE, 100),
        (("rx_rate", 2 * RATE), "symbol_rate", 2 * RATE / 8, 100),
        (("rx_rate", 2 * RATE), "time", 1_800_000_000.25 + CUT / RATE, 1e-4),
        (("rx_time", (1_800_000_007, 0.5)), "time", 1_800_000_007.5, 1e-4),
    ],
)
def test_a_change_ends_the_signal_and_starts_another(heard, tag, key, expected, tolerance):
    before, after = heard([*TUNED, (CUT, *tag)])
    assert before["start"] + before["length"] <= CUT <= after["start"]
    assert (before["signal"], after["signal"]) == (0, 1)
    assert after[key] == pytest.approx(expected, abs=tolerance)


def test_tags_that_only_confirm_change_nothing(heard):
    again = [
        (CUT, "rx_freq", 433.92e6),
        (CUT, "rx_rate", RATE),
        (CUT, "rx_time", (1_800_000_000, 0.25 + CUT / RATE)),
    ]
    assert heard([*TUNED, *again]) == heard(TUNED)


@pytest.mark.parametrize("key", ["rx_freq", "rx_rate", "rx_time"])
@pytest.mark.parametrize("value", ["fast", np.nan, None, (1, np.inf)])
def test_a_malformed_tag_is_ignored_with_a_warning(heard, caplog, key, value):
    assert len(heard([*TUNED, (CUT, key, value)])) == 1
    assert f"ignoring {key}" in caplog.text


def test_the_demodulator_keeps_its_samples_per_symbol_at_the_radios_rate(heard):
    [report] = heard(TUNED, umid.demodulator("psk4", 8, carrier=0.1))
    assert report["symbol_rate"] == pytest.approx(RATE / 8, rel=1e-3)
