import gc

import numpy as np
import pmt
from gnuradio import blocks, gr, umid


def printed(samples, capsys, sample_rate):
    graph, receiver = gr.top_block(), umid.band_receiver(sample_rate)
    graph.connect(blocks.vector_source_c(samples.tolist()), receiver)
    graph.msg_connect(receiver, "report", umid.report_printer(), "report")
    gc.collect()
    graph.run()
    return [line.split() for line in capsys.readouterr().out.splitlines()]


def test_a_report_is_a_row_under_one_heading(transmit, capsys):
    samples = np.r_[transmit("qam16", 1000)[1], transmit("psk2", 1000)[1]]
    heading, *rows = printed(samples, capsys, 8000)
    assert heading[:4] == ["signal", "start", "length", "scheme"]
    ended = [row for row in rows if row[-1] != "on)"]
    assert [(row[0], row[5], row[7:9]) for row in ended] == [
        ("0", "qam16", ["1", "kBd"]),
        ("1", "psk2", ["1", "kBd"]),
    ]


def test_an_inner_signal_reaches_the_report_and_the_printer(air, rng, capsys):
    audio = np.sin(2 * np.pi * np.cumsum(np.repeat(rng.choice([1200, 2200], 1500), 40)) / 48e3)
    samples = air.channel(np.exp(2j * np.pi * np.cumsum(audio) * 3e3 / 48e3), 30, gap=5000)
    outer, inner = printed(samples, capsys, 48e3)[-2:]
    assert "fm" in outer and inner[0] == ">" and "fsk2" in inner


def test_a_frame_is_a_line_with_its_bytes(capsys):
    metadata = pmt.to_pmt({"emitter": 2, "valid": False, "text": "Hi", "coding": "v1"})
    umid.report_printer()._print(pmt.cons(metadata, pmt.init_u8vector(2, list(b"Hi"))))
    assert capsys.readouterr().out == "emitter 2, valid False, hex 4869, text Hi\n"


def test_other_messages_are_plain_text_and_a_bad_one_stops_nothing(capsys, caplog):
    printer = umid.report_printer()
    printer._print(pmt.to_pmt({"event": "gap\x1b[2J", "snr_db": 1 / 3, "scheme": None}))
    printer._print(pmt.to_pmt({"signal": 1, "final": True, "alternatives": []}))
    assert capsys.readouterr().out == "event gap\\x1b[2J, snr_db 0.333333\n"
    assert "could not print" in caplog.text
