"""Signals that come in stretches, and go on."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from gnuradio.umid.frames import decoder as module
from gnuradio.umid.frames.coding import Coding
from gnuradio.umid.frames.decoder import EmitterDecoder
from gnuradio.umid.schemes.bits import as_bits

HDLC = Coding.parse("nrzi scrambler hdlc crc:CRC-16/IBM-SDLC")
CODED = Coding.parse("convolutional sync:0x1acffc1d fixed:62 crc:CRC-16/CMS")


@pytest.mark.parametrize("size", [333, 5000])
@pytest.mark.parametrize("coding", [HDLC, CODED], ids=["hdlc", "coded"])
def test_stretches_of_any_size_give_each_frame_once(bench, rng, coding, size):
    messages = [rng.bytes(60) for _ in range(12)]
    whole = bench.bits(np.concatenate([coding.encode(as_bits(data)) for data in messages]))
    decoder, found = EmitterDecoder(coding), []
    for first in range(0, len(whole.stream), size):
        found += decoder.add(0, replace(whole, stream=whole.stream[first : first + size]), 0, False)
        found += decoder.release(is_idle=True)
    found += decoder.flush()
    assert [(one.frame.data.tobytes(), one.repeats) for one in found] == [(m, 1) for m in messages]


def test_an_endless_stream_of_noise_takes_flat_memory_and_ever_fewer_searches(
    bench, rng, monkeypatch
):
    # The search keeps nothing, finds nothing in noise, and is slow under tracemalloc.
    searches = []
    monkeypatch.setattr(module, "find_coding", lambda *_: searches.append(1) or Coding())
    decoder, size, held, delivered = EmitterDecoder(), 1 << 17, [], 0
    tracemalloc.start()
    for number in range(64):
        burst = bench.bits(rng.integers(2, size=size), start=number * size)
        delivered += sum(len(one.frame.bits) for one in decoder.add(0, burst, None, False))
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    delivered += sum(len(one.frame.bits) for one in decoder.flush())
    assert delivered == 64 * size and len(searches) <= 12
    assert max(held[32:]) < max(held[:32]) + size


def test_a_proven_coding_reads_another_emitter_without_a_search(bench, rng, monkeypatch):
    coding, proven = Coding.parse("sync:0x34c2e9b7 fixed:22 crc:CRC-16/CMS"), []
    bursts = bench.packets([coding.encode(as_bits(rng.bytes(20))) for _ in range(6)])
    first, second = EmitterDecoder(None, proven), EmitterDecoder(None, proven)
    for number, burst in enumerate(bursts[:5]):
        first.add(number, burst, None, True)
    assert len(first.flush()) == 5
    monkeypatch.delattr(module, "find_coding")
    assert not second.add(0, bursts[5], None, True) and not second.new_bits
    assert [one.frame.valid for one in second.flush()] == [True]
