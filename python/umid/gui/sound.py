"""The loudspeaker and the microphone, through GNU Radio's audio blocks."""

import time
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import UmidError
from ..pictures import speech
from ..pictures.store import Progress

DEVICE_RATE = 48_000
POLL_SECONDS = 0.02
# A device that is this late has stopped.
PATIENCE_SECONDS = 3.0
# Silence after the sound, so that none of it is left in the device's buffer.
TAIL_SAMPLES = DEVICE_RATE // 4


def play(audio: Floats, rate: float, progress: Progress) -> None:
    speaker = _device("sink", "loudspeaker", "save the audio and play it elsewhere")
    from gnuradio import blocks

    samples = np.pad(speech.resampled(audio, rate, DEVICE_RATE).clip(-1, 1), (0, TAIL_SAMPLES))
    source = blocks.vector_source_f(samples)
    # A device takes whole periods only, so it may leave some of the tail.
    count = len(samples) - TAIL_SAMPLES // 4
    _run([source, speaker], count, progress)


def record(seconds: float, progress: Progress) -> Floats:
    microphone = _device("source", "microphone", "send an audio file instead")
    from gnuradio import blocks, gr

    count, sink = round(seconds * DEVICE_RATE), blocks.vector_sink_f()
    _run([microphone, blocks.head(gr.sizeof_float, count), sink], count, progress)
    return np.array(sink.data(), np.float32)


def _device(kind: str, name: str, remedy: str) -> Any:
    try:
        from gnuradio import audio

        return getattr(audio, kind)(DEVICE_RATE, "", True)
    except ImportError:
        raise UmidError(f"the {name} needs GNU Radio; install it, or {remedy}") from None
    except RuntimeError:
        raise UmidError(f"no {name} could be opened; connect one, or {remedy}") from None


def _run(chain: list[Any], count: int, progress: Progress) -> None:
    from gnuradio import gr

    graph = gr.top_block()
    graph.handle_sigint = False
    graph.connect(*chain)
    deadline = time.monotonic() + count / DEVICE_RATE + PATIENCE_SECONDS
    try:
        graph.start()
        while (done := chain[-1].nitems_read(0)) < count:
            if time.monotonic() > deadline:
                raise UmidError("the sound device has stopped; check it and try again")
            progress(done / count)
            time.sleep(POLL_SECONDS)
    finally:
        graph.stop()
        graph.wait()
