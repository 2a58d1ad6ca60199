"""What every block that takes samples promises."""

import numpy as np
import pytest
from gnuradio import umid

BLOCKS = {
    "demodulator": (lambda **more: umid.demodulator("psk4", **more), [np.uint8]),
    "receiver": (lambda **more: umid.receiver(**more), [np.uint8, np.complex64, np.float32]),
    "identifier": (lambda **more: umid.identifier(**more), []),
    "band_receiver": (lambda **more: umid.band_receiver(**more), []),
    "decoder": (lambda **more: umid.decoder(**more), []),
    "hcmi_features": (lambda **more: umid.hcmi_features(10, carrier=0.2, **more), [np.float32] * 4),
    "analog_demodulator": (
        lambda **more: umid.analog_demodulator("fm", 96e3, carrier=20e3, **more),
        [np.float32],
    ),
}
INPUTS = {
    "nothing": [],
    "one sample": [1.0],
    "silence": [0.0] * 20_000,
    "not numbers": [np.nan, np.inf, -np.inf, 0.0] * 5000,
}


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("kind", INPUTS)
@pytest.mark.parametrize("name", BLOCKS)
def test_degenerate_input_ends_without_an_error(flow, caplog, name, kind, real):
    make, outputs = BLOCKS[name]
    samples = np.array(INPUTS[kind], np.float32 if real else np.complex64)
    result = flow(samples, make(real=real), outputs=outputs)
    assert not caplog.records
    assert all(np.isfinite(stream).all() for stream in result.streams)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: umid.modulator("qam17"), "qam17"),
        (lambda: umid.demodulator("fm"), "analog_demodulator"),
        (lambda: umid.demodulator("psk2", 0), "samples per symbol"),
        (lambda: umid.receiver(sample_rate=0), "sample rate"),
        (lambda: umid.receiver(baud=1200), "baud"),
        (lambda: umid.receiver(window=0), "window"),
        (lambda: umid.decoder(coding="nrzi hdcl"), "hdcl"),
        (lambda: umid.identifier(packet_length=10**6), "packet_length"),
        (lambda: umid.hcmi_features(8, bins=1), "bins"),
        (lambda: umid.analog_modulator("psk2", 48e3), "psk2"),
    ],
)
def test_a_bad_argument_is_refused_by_name(make, cause):
    with pytest.raises(umid.UmidError, match=cause):
        make()
