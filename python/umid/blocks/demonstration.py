"""The flowgraph behind `umid demo`: a text, a modulator, a channel and the blind receiver."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, channels, digital, gr

from ..schemes import CATALOGUE, find_scheme
from .modulator import modulator
from .receiver import receiver

SAMPLE_RATE = 1e6
SYMBOLS = 4096
# The channel model swallows a few samples at each end of its input.
LEADING_SAMPLES = 2000
TRAILING_SYMBOLS = 32
# It opens with ones, because in ASK leading zeros look like the silence before them.
SYNC_WORD = "0xFCB88938D8D76A4F"
ES_N0_DB = 32.0
MOST_CARRIER_HZ = 50e3
MOST_CLOCK_ERROR = 50e-6
# Wide enough for eight tones, one symbol rate apart.
SAMPLES_PER_SYMBOL = (12.0, 20.0)


@dataclass(frozen=True)
class Trial:
    """One transmission. `report` is the receiver's longest, or None if it heard nothing."""

    scheme: str
    report: dict[str, Any] | None
    bit_error_rate: float
    text: str

    @property
    def is_named(self) -> bool:
        return self.report is not None and self.report["scheme"] == self.scheme


def one_scheme_of_each_family(rng: np.random.Generator) -> list[str]:
    families: dict[str, list[str]] = {}
    for scheme in CATALOGUE.values():
        if scheme.order:
            families.setdefault(scheme.family, []).append(scheme.name)
    return [str(rng.choice(names)) for names in families.values()]


def send(text: str, scheme: str, rng: np.random.Generator) -> Trial:
    """Send `text`, repeated, at a random rate and carrier; the receiver knows the sync word."""
    message = np.unpackbits(np.frombuffer(text.encode(), np.uint8))
    bits_per_symbol = find_scheme(scheme).bits_per_symbol
    counted = SYMBOLS * bits_per_symbol
    bits = np.resize(message, counted + TRAILING_SYMBOLS * bits_per_symbol)
    samples_per_symbol = rng.uniform(*SAMPLES_PER_SYMBOL)
    if find_scheme(scheme).family == "fsk":
        samples_per_symbol *= max(find_scheme(scheme).order / 8, 1)

    listener = receiver(SAMPLE_RATE, sync_word=SYNC_WORD)
    sink, reports, graph = blocks.vector_sink_b(), blocks.message_debug(), gr.top_block()
    graph.connect(
        blocks.vector_source_b(bits.tolist()),
        _scrambler(),
        modulator(scheme, samples_per_symbol, sync_word=SYNC_WORD),
        blocks.delay(gr.sizeof_gr_complex, LEADING_SAMPLES),
        _channel(samples_per_symbol, rng),
        listener,
        _scrambler(),
        sink,
    )
    graph.msg_connect(listener, "report", reports, "store")
    graph.handle_sigint = False
    try:
        graph.run()
    finally:
        graph.stop()
        graph.wait()

    received = np.array(sink.data()[:counted], np.uint8)
    right = np.count_nonzero(received == bits[: len(received)])
    heard = [pmt.to_python(reports.get_message(index)) for index in range(reports.num_messages())]
    return Trial(
        scheme,
        report=max(reversed(heard), key=lambda report: report["length"], default=None),
        bit_error_rate=1 - right / counted,
        text=np.packbits(received[: len(message)]).tobytes().decode(errors="replace"),
    )


def _scrambler() -> Any:
    """Adds a sequence of period 2^15 - 1, so that a repeated text uses all points evenly."""
    return digital.additive_scrambler_bb(mask=0x3, seed=0x4A80, len=14)


def _channel(samples_per_symbol: float, rng: np.random.Generator) -> Any:
    return channels.channel_model(
        noise_voltage=math.sqrt(samples_per_symbol / 10 ** (ES_N0_DB / 10)),
        frequency_offset=rng.uniform(-MOST_CARRIER_HZ, MOST_CARRIER_HZ) / SAMPLE_RATE,
        epsilon=1 + rng.uniform(-MOST_CLOCK_ERROR, MOST_CLOCK_ERROR),
        taps=[np.exp(2j * np.pi * rng.random())],
        noise_seed=int(rng.integers(1, 2**31)),
    )
