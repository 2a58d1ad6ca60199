from importlib import import_module

import numpy as np
import pytest
from gnuradio import umid
from gnuradio.umid.frames.coding import Coding
from gnuradio.umid.schemes.bits import as_bits

CODING = "v1 nrzi hdlc crc:CRC-16/IBM-SDLC"
MESSAGES = [b"the first message, in plain text", b"the second, and last, of them"]


@pytest.fixture
def samples(air):
    sent = [Coding.parse(CODING).encode(as_bits(message)) for message in MESSAGES]
    bursts = [np.pad(umid.modulate(bits, "fsk2", 16), 8000) for bits in sent]
    return air.channel(np.concatenate(bursts), 25, 16, carrier=0.1)


@pytest.mark.parametrize("coding", [None, CODING])
def test_frames_come_as_pdus_with_the_keys_of_decode(flow, samples, coding):
    tags = [(0, "rx_freq", 433.92e6)]
    block = umid.decoder(sample_rate=48e3, coding=coding)
    pdus = flow(samples, block, tags=tags, ports=["frames"]).messages["frames"]
    assert [data.tobytes() for _, data in pdus] == MESSAGES
    for (keys, _), message in zip(pdus, umid.decode(samples, 48e3), strict=True):
        for key in ("coding", "bits", "hex", "text", "valid", "check", "repeats", "emitter"):
            assert keys[key] == message.as_dict()[key]
        assert keys["start"] == pytest.approx(message.start, abs=64) and keys["centre"] == 433.92e6


def test_strings_stop_before_they_fill_the_memory(flow, samples, monkeypatch, caplog):
    monkeypatch.setattr(import_module("gnuradio.umid.blocks.decoder"), "MOST_SPELLED", 10)
    first, second = flow(samples, umid.decoder(48e3), ports=["frames"]).messages["frames"]
    assert first[0]["hex"] and second[0]["hex"] is None and second[1].tobytes() == MESSAGES[1]
    assert "bytes only" in caplog.text
