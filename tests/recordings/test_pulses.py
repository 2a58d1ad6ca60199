import numpy as np
import pytest
from gnuradio import umid

SUB = (
    "Filetype: Flipper SubGhz RAW File\nVersion: 1\nFrequency: 433920000\n"
    "Preset: FuriHalSubGhzPreset{}\nProtocol: RAW\n"
)
OOK = ";pulse data\n;version 1\n;timescale 1us\n"
CUSTOM = "Custom\nCustom_preset_module: CC1101\nCustom_preset_data: 02 0D 12 {} 15 04 00 00 12 30"


def sub(runs, preset="Ook650Async"):
    lines = (" ".join(map(str, runs[at : at + 512])) for at in range(0, len(runs), 512))
    return SUB.format(preset) + "".join(f"RAW_Data: {line}\n" for line in lines)


def package(pairs, header="ook 2 pulses\n;freq1 433920000"):
    return f";{header}\n" + "".join(f"{on} {off}\n" for on, off in pairs) + ";end\n"


def spans(is_on, rate):
    """Microseconds from each edge to the next."""
    return np.diff(np.flatnonzero(np.diff(is_on))) * 1e6 / rate


def tones(samples, rate):
    is_on = (abs(samples[1:]) > 0.45) & (abs(samples[:-1]) > 0.45)
    return np.angle(samples[1:] * samples[:-1].conj())[is_on] * rate / (2 * np.pi)


@pytest.mark.parametrize(
    ("encoding", "ending", "case"),
    [("ascii", "\n", str), ("utf-8-sig", "\r\n", str.upper), ("utf-16", "\r", str.lower)],
)
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("x.sub", sub([400, -300, -500, 1200, -400, 400, -9000])),
        ("x.sub", sub([400, -800, 1200, -400, 400], CUSTOM.format(30))),
        ("x.sub", SUB.format("Ook270Async") + "TE: 400\nBit_RAW: 10\nData_RAW: 82 74\n"),
        ("x.ook", OOK + package([(400, 800), (1200, 400), (400, 9000)])),
        ("x.ook", OOK.replace("1us", "100us") + package([(4, 8), (12, 4), (4, 90)])),
    ],
    ids=["raw", "custom", "binraw", "ook", "timescale"],
)
def test_the_pulses_keep_their_times(tmp_path, load, name, text, encoding, ending, case):
    (path := tmp_path / case(name)).write_bytes(case(text).replace("\n", ending).encode(encoding))
    samples, recording = load(path)
    found = spans(abs(samples) > 0.25, recording.sample_rate)
    np.testing.assert_allclose(found, [400, 800, 1200, 400, 400], atol=4)
    assert recording.captures[0].frequency == 433.92e6


@pytest.mark.parametrize(
    ("name", "text", "high"),
    [
        ("x.sub", sub([20_000, -20_000], "2FSKDev476Async"), 25),
        ("x.sub", sub([20_000, -20_000], "GFSK9_99KbAsync"), 25),
        ("x.sub", sub([20_000, -20_000], CUSTOM.format("04")), 25),
        ("x.ook", OOK + package([(2000, 2000)], "fsk 1\n;freq1 868400000\n;freq2 868200000"), 1e5),
    ],
)
def test_frequency_keying_has_its_stated_tones_or_an_index_of_one(tmp_path, load, name, text, high):
    (tmp_path / name).write_text(text)
    samples, recording = load(tmp_path / name)
    halves = np.array_split(tones(samples, recording.sample_rate), 2)
    assert [half.mean() for half in halves] == pytest.approx([high, -high], rel=0.1)


def test_packages_on_other_frequencies_retune(tmp_path, load):
    headers = (f"ook 1 pulses\n;freq1 {hz}" for hz in (433_920_000, 433_930_000, 868_300_000))
    (tmp_path / "x.ook").write_text(OOK + "".join(package([(4000, 900)], h) for h in headers))
    samples, recording = load(tmp_path / "x.ook")
    assert [capture.frequency for capture in recording.captures] == [433.92e6, 868.3e6]
    thirds = np.array_split(tones(samples, recording.sample_rate), 3)
    assert [third.mean() for third in thirds] == pytest.approx([0, 10_000, 0], abs=100)


@pytest.mark.parametrize(("preset", "scheme"), [("Ook650Async", "ask2"), ("2FSKDev476", "fsk2")])
def test_a_message_in_the_flippers_noise_is_named_and_read(tmp_path, rng, load, preset, scheme):
    def noise():
        times = 66 + 33 * (rng.lognormal(4.7, 1.3, 800) // 33)
        return times.astype(int) * np.resize([1, -1], 800)

    bits = np.r_[[1, 0] * 16, rng.integers(2, size=300), [1, 0] * 8]
    (tmp_path / "x.sub").write_text(sub(np.r_[noise(), 400 * (2 * bits - 1), noise()], preset))
    samples, recording = load(tmp_path / "x.sub")
    heard = umid.demodulate(samples, recording.sample_rate)
    assert heard.report.scheme == scheme
    assert heard.report.symbol_rate == pytest.approx(2500, rel=0.01)
    assert bytes(bits[32:332].astype("u1")) in bytes(heard.bits)
    assert any("muted" in notice for notice in recording.notices)


def test_a_long_gap_is_shortened(tmp_path, load):
    (tmp_path / "x.sub").write_text(sub([400, -2_000_000_000, 400]))
    samples, recording = load(tmp_path / "x.sub")
    assert len(samples) < 1.2 * recording.sample_rate and "shortened" in recording.notices[0]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        (
            "x.sub",
            SUB.format("Ook").replace("l: RAW", "l: CAME") + "Key: 0A 5F\n",
            "CAME key, 0A 5F",
        ),
        ("x.sub", sub([400, -400]) + "RAW_Data: 4OO -400\n", "line 7"),
        ("x.sub", sub([10**6, -(10**6)] * 2000), "over 3600 s"),
        ("x.sub", sub([-400]), "no pulses"),
        ("x.sub", "{1}{50}Subtitles\n", "no RAW_Data"),
        ("x.sub", " " * (2**24 + 1), "16 MiB"),
        ("x.ook", OOK + "400 400\n400\n", "line 5"),
        ("x.ook", OOK + "400 400\n;end\n" * 20_001, "20000 packages"),
    ],
    ids=range(8),
)
def test_what_is_no_pulse_list_is_refused(tmp_path, refusal, name, text, cause):
    (tmp_path / name).write_text(text)
    assert cause in refusal(tmp_path / name)


def test_a_sample_type_cannot_be_forced_on_pulses(tmp_path, refusal):
    (tmp_path / "x.sub").write_text(sub([400, -400] * 20))
    assert "leave out --format" in refusal(tmp_path / "x.sub", format="cu8")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("x.sub", sub([400, -66, 800, -400] * 4, CUSTOM.format("04"))),
        ("x.sub", SUB.format("Ook") + "TE: 400\nBit_RAW: 10\nData_RAW: 82 74\n"),
        ("x.ook", OOK + 2 * package([(400, 800)] * 4, "fsk 4\n;freq1 20000\n;freq2 -20000")),
    ],
    ids=["raw", "binraw", "ook"],
)
def test_a_damaged_list_is_read_or_refused(tmp_path, fuzz, name, text):
    fuzz(tmp_path / name, text.encode(), len(text))
