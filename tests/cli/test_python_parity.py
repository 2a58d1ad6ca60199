"""What the command does with emitters and frames, Python can do too."""

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.cli import main

WORD = "0x1ACFFC1D"


def test_python_reads_the_frame_that_the_command_sends(tmp_path):
    data, sent, signal = bytes(5), tmp_path / "data", tmp_path / "signal.cf32"
    sent.write_bytes(data)
    main(["modulate", str(sent), "--scheme", "psk4", "--sync-word", WORD, "-o", str(signal)])
    bits = umid.demodulate(np.fromfile(signal, np.complex64), sync_word=WORD).bits
    assert umid.unframe(bits) == data
    np.testing.assert_array_equal(bits[:2000], umid.frame(data, "psk4")[:2000])


def test_what_is_no_whole_frame_is_refused():
    bits = umid.frame(bytes(100), "psk2")
    with pytest.raises(umid.UmidError, match="end of the frame"):
        umid.unframe(bits[:400])
    with pytest.raises(umid.UmidError, match="do not open"):
        umid.unframe(1 - bits)
    with pytest.raises(umid.UmidError, match="cannot carry"):
        umid.frame(b"", "fm")


def test_one_transmitter_keeps_its_number():
    data = np.random.default_rng(1).bytes(400)
    low, high = (umid.identify(umid.modulate(data, "psk4", 16, carrier=c))[0] for c in (-0.2, 0.2))
    emitters = umid.Emitters()
    assert [emitters.number(report) for report in (low, high, low)] == [1, 2, 1]
