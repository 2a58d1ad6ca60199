"""Radios on this machine: SoapySDR's real RTL-SDR module over a stand-in, and a mock USRP."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

TUNED = "--frequency 433.92M --sample-rate 250k --json"


@pytest.fixture(scope="module")
def stand_in(tmp_path_factory):
    if not list(Path("/usr/lib").glob("*/SoapySDR/modules*/librtlsdrSupport.so")):
        pytest.skip("soapysdr-module-rtlsdr is not installed")
    library = tmp_path_factory.mktemp("rtlsdr") / "stand_in.so"
    source = Path(__file__).with_name("rtlsdr_stand_in.cc")
    subprocess.run(["c++", "-shared", "-fPIC", "-o", library, source], check=True)
    return library


@pytest.fixture
def dongle(stand_in, spawn, finish, air):
    def listen(address, words=""):
        np.rint(air.burst().view("f4") * 128 + 127.5).astype("u1").tofile("air.cu8")
        Path("calls").touch()
        environment = os.environ | {"LD_PRELOAD": str(stand_in)}
        result = finish(spawn(f"listen {address} {TUNED} --duration 0.1 {words}", env=environment))
        calls = {}
        for name, value in map(str.split, Path("calls").read_text().splitlines()):
            calls.setdefault(name, []).append(int(value))
        return result, calls

    return listen


def test_an_rtl_sdr_is_set_as_asked_or_as_near_as_it_goes(dongle):
    result, calls = dongle("rtlsdr:serial=7", "--gain 50 --ppm 30 --bias-tee")
    # Some versions of the module drop the tenths, and librtlsdr then takes the next step up.
    assert calls["tuner_gain"][-1] in (490, 496) and calls["freq_correction"][-1] == 30
    assert (calls["center_freq"][-1], calls["bias_tee"]) == (433_920_000, [1, 0])
    assert "set to 433.92 MHz, 250 kS/s, 30 ppm, gain 49.6 dB, bias tee on" in result.err
    assert "not to 50" in result.err and "no effect" not in result.err
    assert result.rows[0]["frequency"] == pytest.approx(433.945e6, abs=20)


def test_an_rtl_sdr_is_not_tuned_past_its_range(dongle):
    result, calls = dongle("rtlsdr", "--frequency 5.8G")
    assert result.status == 1 and "cannot tune to 5.8 GHz" in result.err
    assert "center_freq" not in calls


def test_settings_are_applied_or_questioned(dongle):
    result, calls = dongle("rtlsdr:direct_samp=2,digital_agc=1,bias=1", "--frequency 7M")
    assert (calls["direct_sampling"][-1], calls["agc_mode"][-1]) == (2, 1)
    assert "bias may have no effect; its settings are" in result.err and "biastee" in result.err
    assert result.status == 0 and "bias_tee" not in calls


def test_a_setting_with_a_wrong_value_is_refused(dongle):
    assert "choose 0, 1, 2" in dongle("rtlsdr:direct_samp=3")[0].err


def test_a_missing_module_is_named(spawn, finish):
    pytest.importorskip("gnuradio.soapy")
    result = finish(spawn(f"listen soapy:driver=absent {TUNED}"))
    assert result.refuses("install soapysdr-module-absent")


# It takes only calls that the real block's binding declares, and comes close to the rate asked
# for, as devices do.
MOCK_USRP = """
import json, re, types, numpy
from gnuradio import blocks, uhd
real = uhd.usrp_source
class Device:
    def __init__(self, *arguments):
        self.source = blocks.vector_source_c(numpy.fromfile("air.cf32", "c8"))
        self.answers = {
            "get_samp_rate": 240e3,
            "get_freq_range": uhd.meta_range_t(70e6, 6e9, 1),
            "get_gain_range": uhd.meta_range_t(0, 76, 1),
            "get_antennas": ["TX/RX", "RX2"],
        }
        print("the driver chatters", flush=True)
    def __getattr__(self, name):
        if hasattr(self.source, name):
            return getattr(self.source, name)
        signatures = re.findall(r"\\(self: [^,)]+(.*)\\) ->", getattr(real, name).__doc__)
        def call(*arguments):
            counts = [(s.count(": ") - s.count(" = "), s.count(": ")) for s in signatures]
            assert any(least <= len(arguments) <= most for least, most in counts), name
            if name == "set_gain":
                self.answers["get_gain"] = arguments[0]
            if name == "set_center_freq":
                self.answers["get_center_freq"] = arguments[0].target_freq
                json.dump(arguments[0].target_freq, open("tuned", "w"))
                return types.SimpleNamespace(actual_rf_freq=arguments[0].rf_freq)
            return self.answers.get(name)
        return call
uhd.usrp_source = Device
"""


def test_a_mock_usrp_is_set_up_and_believed(spawn, finish, air):
    pytest.importorskip("gnuradio.uhd")
    air.burst().tofile("air.cf32")
    words = f"listen uhd:serial=7,gian=3 {TUNED} --antenna RX2 --duration 0.04 --lo-offset 2M"
    result = finish(spawn(f"{words} --gain 80 --ppm 10", MOCK_USRP))
    assert result.status == 0, result.err
    assert json.loads(Path("tuned").read_text()) == pytest.approx(433.92e6 - 4339, abs=1)
    assert "10 ppm, LO at 435.915661 MHz, gain 76 dB" in result.err
    assert "gian may have no effect" in result.err and "serial may" not in result.err
    (row,) = result.rows
    assert (row["symbol_rate"], row["frequency"]) == pytest.approx((30e3, 433.944e6), abs=50)
    assert "70 MHz to 6 GHz" in finish(spawn(f"{words} --frequency 7M", MOCK_USRP)).err
