"""The parts, as library objects and as blocks."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr, umid
from gnuradio.umid import lab
from gnuradio.umid.lab.modem import whole
from gnuradio.umid.schemes import find_scheme
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

PSK4 = find_scheme("psk4").points
# The halves of the bits 1 0 0 1 1.
WAVEFORMS = {
    "unipolar-nrz": "++0000++++",
    "unipolar-rz": "+00000+0+0",
    "polar-nrz": "++----++++",
    "polar-rz": "+0-0-0+0+0",
    "manchester": "-++-+--+-+",
    "ami": "++0000--++",
    "differential": "++--++++++",
}


@pytest.mark.parametrize("code", WAVEFORMS)
def test_a_line_code_has_its_waveform(code):
    levels = lab.LineEncoder(code).process([1, 0, 0, 1, 1])
    assert "".join("0+-"[int(level)] for level in levels) == WAVEFORMS[code]


@pytest.mark.parametrize("code", WAVEFORMS)
@given(bits=st.lists(st.integers(0, 1), max_size=50), half=st.integers(1, 5))
def test_every_line_code_round_trips(code, bits, half):
    levels = lab.LineEncoder(code, 2 * half).process(bits)
    assert lab.LineDecoder(code, 2 * half).process(levels).tolist() == bits


@pytest.mark.parametrize("law", ["uniform", "mu-law", "a-law"])
@given(bits=st.integers(1, 16), gray=st.booleans(), seed=st.integers(0, 99))
def test_every_pcm_word_round_trips(law, bits, gray, seed):
    words = np.random.default_rng(seed).integers(0, 2, 100 * bits)
    audio = lab.PcmDecoder(bits, law, gray=gray).process(words)
    assert np.array_equal(lab.PcmEncoder(bits, law, gray=gray).process(audio), words)


def test_pcm_counts_from_the_lowest_step_and_clips():
    audio = [-9, -0.4, 0.1, 1]
    assert lab.PcmEncoder(2).process(audio).tolist() == [0, 0, 0, 1, 1, 0, 1, 1]
    assert lab.PcmEncoder(2, gray=True).process(audio).tolist() == [0, 0, 0, 1, 1, 1, 1, 0]


@pytest.mark.parametrize("order", [1, 4, 10])
@pytest.mark.parametrize("frequency", [0.05, 0.25, 0.4])
def test_the_converters_are_a_hold_and_butterworth_filters(order, frequency):
    def tone(count, step):
        return np.exp(2j * np.pi * frequency * step * np.arange(count))

    gain = abs(signal.freqs(*signal.butter(order, 0.25, analog=True), [frequency])[1][0])
    analog = whole(lab.Dac(20, 0.25, order), tone(400, 1)) / tone(8000, 1 / 20)
    assert abs(analog[2000:6000].mean()) == pytest.approx(gain * np.sinc(frequency), abs=2e-3)
    on_time, late = (whole(lab.Adc(20, 0.25, order, t), tone(8000, 1 / 20)) for t in (0, 0.35))
    assert abs(on_time[200]) == pytest.approx(gain, abs=2e-3)
    assert np.angle(late[200] / on_time[200]) == pytest.approx(0.7 * np.pi * frequency, abs=2e-3)


@pytest.mark.parametrize("kind", ["zero-forcing", "mmse", "decision-feedback"])
@pytest.mark.parametrize("channel", [[2], [0.1, 1, -0.25], [0.3j, -0.2, 1 + 1j], [0, 0, 1, 0.5j]])
def test_an_equalizer_gives_back_each_symbol_in_its_place(kind, channel, rng):
    sent = rng.choice(PSK4, 300)
    received = whole(lab.Equalizer(channel, kind, 0, points=PSK4), np.convolve(sent, channel))
    assert received[:300] == pytest.approx(sent, abs=1e-3)


@pytest.mark.parametrize("detector", ["costas", "decision-directed"])
@pytest.mark.parametrize("name", ["psk2", "psk8", "qam16", "ask4"])
def test_a_loop_turns_the_symbols_back(detector, name, rng):
    points = find_scheme(name).points
    sent = rng.choice(points, 6000)
    turned = sent * np.exp(1j * (0.15 + 1e-4 * np.arange(6000)))
    received = lab.CarrierLoop(points, detector, 0.002).process(turned)
    assert abs(np.angle(np.vdot(sent[-2000:], received[-2000:]))) < 0.02


RATES = {"audio_rate": 44_100, "pcm_rate": 8000}
# A block's name, its part, their arguments, and the input and output types as GNU Radio has them.
PARTS = [
    ("line_encoder", lab.LineEncoder, {"code": "ami", "samples_per_bit": 3}, "bf"),
    ("line_encoder", lab.LineEncoder, {"code": "differential"}, "bf"),
    ("line_decoder", lab.LineDecoder, {"code": "differential", "samples_per_bit": 7}, "fb"),
    ("pcm_encoder", lab.PcmEncoder, {"bits": 5, "law": "a-law"} | RATES, "fb"),
    ("pcm_decoder", lab.PcmDecoder, {"bits": 7, "gray": True} | RATES, "bf"),
    *(
        (f"pulse_amplitude_{name}", part, {"sample_rate": 100, "pulse_rate": 7}, "ff")
        for name, part in (
            ("modulator", lab.PulseAmplitudeModulator),
            ("demodulator", lab.PulseAmplitudeDemodulator),
        )
    ),
    ("dac", lab.Dac, {"hold": 7}, "cc"),
    ("adc", lab.Adc, {"hold": 7, "instant": -0.4}, "cc"),
    ("carrier_loop", lab.CarrierLoop, {"points": PSK4, "detector": "costas"}, "cc"),
    (
        "equalizer",
        lab.Equalizer,
        {"channel": [1, 0.5], "kind": "decision-feedback", "points": PSK4},
        "cc",
    ),
]


@pytest.mark.parametrize(("name", "part", "arguments", "types"), PARTS, ids=[p[0] for p in PARTS])
def test_chunks_and_blocks_give_what_one_call_gives(name, part, arguments, types, rng):
    noise = rng.normal(size=(1000, 2)).astype(np.float32) / 2
    items = {"b": (noise[:, 0] > 0) * 1, "f": noise[:, 0], "c": noise @ [1, 1j]}[types[0]]
    expected = whole(part(**arguments), items)

    stage = part(**arguments)
    chunks = [stage.process(chunk) for chunk in np.split(items, [0, 1, 3, 3, 40, 41, 777])]
    assert np.concatenate([*chunks, stage.flush()]) == pytest.approx(expected, abs=1e-3)

    named = {key: value for key, value in arguments.items() if key != "points"}
    block = getattr(umid, name)(**named, **({"scheme": "psk4"} if "points" in arguments else {}))
    graph, sink = gr.top_block(), getattr(blocks, f"vector_sink_{types[1]}")()
    graph.connect(getattr(blocks, f"vector_source_{types[0]}")(items.tolist()), block, sink)
    graph.run()
    assert np.array(sink.data()) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: umid.line_encoder("manchester", 3), "even"),
        (lambda: umid.line_decoder("ami", 0), "samples per bit"),
        (lambda: umid.pcm_decoder(0), "bits a sample"),
        (lambda: umid.pcm_encoder(pcm_rate=8000), "both"),
        (lambda: umid.pulse_amplitude_modulator(8000, 5000), "pulse rate"),
        (lambda: umid.adc(hold=0), "hold"),
        (lambda: umid.dac(cutoff=11), "cut-off"),
        (lambda: umid.carrier_loop("fsk2"), "fsk2"),
        (lambda: umid.equalizer([1, 1], "zero-forcing"), "null at 0.5"),
        (lambda: umid.equalizer([1, 0.99], "zero-forcing"), "in 31 taps"),
        (lambda: umid.equalizer([0, 0]), "cannot be inverted"),
        (lambda: umid.equalizer([1, np.nan]), "finite"),
        (lambda: umid.equalizer([1], "decision-feedback"), "constellation"),
    ],
)
def test_an_impossible_argument_is_refused_by_name(make, cause):
    with pytest.raises(umid.UmidError, match=cause):
        make()


def test_the_example_flowgraph_returns_its_tone(tmp_path):
    example = Path(__file__).parents[2] / "examples" / "pcm_link.grc"
    for command in ([shutil.which("grcc"), "-o", tmp_path, example], ["pcm_link.py"]):
        subprocess.run([sys.executable, *command], cwd=tmp_path, check=True, timeout=120)
    tone = 0.8 * np.cos(2 * np.pi * 440 * np.arange(48_000) / 48_000)
    restored = np.fromfile(tmp_path / "tone.f32", np.float32)
    assert restored[1000:47_000] == pytest.approx(tone[1000:47_000], abs=0.04)
