from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, umid
from gnuradio.umid.blocks import stream

SUFFIXES = {np.dtype(np.uint8): "b", np.dtype(np.float32): "f", np.dtype(np.complex64): "c"}


def _stock(kind, dtype):
    return getattr(blocks, f"{kind}_{SUFFIXES[np.dtype(dtype)]}")


def _flow(items, *chain, outputs=(), tags=(), ports=(), chunk=None):
    """Run `items`, with (position, key, value) tags, through `chain` in pieces of `chunk`.

    `outputs` are the types of the last block's outputs, and `ports` the first one's message ports.
    """
    stream_tags = [
        gr.tag_utils.python_to_tag((position, pmt.intern(key), pmt.to_pmt(value), pmt.PMT_F))
        for position, key, value in tags
    ]
    graph = gr.top_block()
    source = _stock("vector_source", items.dtype)(items.tolist(), False, 1, stream_tags)
    graph.connect(source, *chain)
    sinks = [_stock("vector_sink", dtype)() for dtype in outputs]
    for port, sink in enumerate(sinks):
        graph.connect((chain[-1], port), sink)
    stores = {port: blocks.message_debug() for port in ports}
    for port, store in stores.items():
        graph.msg_connect(chain[0], port, store, "store")
    with patch.object(stream, "MOST_ITEMS_A_CALL", chunk or stream.MOST_ITEMS_A_CALL):
        graph.run()
    return SimpleNamespace(
        streams=[np.array(sink.data(), dtype) for sink, dtype in zip(sinks, outputs, strict=True)],
        tags=[
            [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags()]
            for sink in sinks
        ],
        messages={
            port: [_to_python(store.get_message(index)) for index in range(store.num_messages())]
            for port, store in stores.items()
        },
    )


def _to_python(message):
    if pmt.is_pdu(message):
        return pmt.to_python(pmt.car(message)), pmt.to_python(pmt.cdr(message))
    return pmt.to_python(message)


@pytest.fixture
def flow():
    return _flow


@pytest.fixture
def transmit(rng):
    """Makes (bits, samples) for one noisy burst, with a stretch of noise on each side."""

    def make(scheme, symbols=3000, per_symbol=8, gap=4000, noise=0.03, **waveform):
        modulator = umid.Modulator(scheme, per_symbol, **waveform)
        bits = rng.integers(0, 2, symbols * modulator.scheme.bits_per_symbol, np.uint8)
        samples = np.pad(np.concatenate([modulator.process(bits), modulator.flush()]), gap)
        hiss = rng.normal(size=(2, len(samples))) * noise / np.sqrt(2)
        hiss = hiss[0] + 1j * hiss[1] if np.iscomplexobj(samples) else hiss[0]
        return bits, (samples + hiss).astype(samples.dtype)

    return make
