"""The link in flowgraphs."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, channels, gr, umid
from gnuradio.umid.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(source, *chain):
    """The bytes, tags and reports of a chain that ends in a link_receiver."""
    graph, sink, store = gr.top_block(), blocks.vector_sink_b(), blocks.message_debug()
    graph.connect(source, *chain, sink)
    graph.msg_connect(chain[-1], "report", store, "store")
    graph.run()
    tags = {(tag.offset, str(tag.key)): pmt.to_python(tag.value) for tag in sink.tags()}
    reports = [pmt.to_python(store.get_message(n)) for n in range(store.num_messages())]
    return bytes(sink.data()), tags, reports


def test_a_file_crosses_the_stock_channel_with_both_kinds_of_hopping(rng):
    main(["keygen", "key"])
    data, hops = rng.bytes(15_000), {"modulation_hops": 600, "frequency_hops": 600}
    received, tags, reports = run(
        blocks.vector_source_b(list(data)),
        umid.link_sender(500e3, "key", content="image", **hops),
        blocks.delay(gr.sizeof_gr_complex, 20_000),
        channels.channel_model(np.sqrt(500 / 75 / 10**2.4), 3e3 / 500e3, 1.00005, [0.6 + 0.8j]),
        umid.link_receiver(500e3, "key"),
    )
    assert received == data
    assert (tags[0, "content"], tags[0, "offset"]) == ("image", 0)
    assert len({report.get("scheme") for report in reports[:-1]}) == 11
    assert {round(report["carrier"], -3) for report in reports[:-1]} == {-147e3, -47e3, 53e3, 153e3}
    assert (reports[-1]["event"], reports[-1]["length"]) == ("end", len(data))


def test_gaps_replays_and_a_lost_end_are_reported_and_the_next_transmission_follows(send, rng):
    data = rng.bytes(7000)
    hops = np.split(send(data, schemes="psk4"), range(62_500, 200_000, 62_500))
    samples = np.concatenate([hops[0], hops[2], hops[0], send(b"next")])
    source = blocks.vector_source_c(samples.tolist())
    received, tags, reports = run(source, umid.link_receiver(250e3))
    events = {report["event"]: report for report in reports}
    hop = events["gap"]["length"]
    assert received == data[:hop] + data[2 * hop : 3 * hop] + b"next"
    assert [tags[at, "offset"] for at in (0, hop, 2 * hop)] == [0, 2 * hop, 0]
    assert (events["refused"]["cause"], events["cut"]["offset"]) == ("replayed", 3 * hop)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: umid.link_sender(32e3), "sample rate"),
        (lambda: umid.link_sender(1e6, content="smell"), "smell"),
        (lambda: umid.link_sender(1e6, schemes=[]), "no scheme"),
        (lambda: umid.link_sender(1e6, ""), "keygen"),
        (lambda: umid.link_receiver(1e6, "absent"), "keygen"),
    ],
)
def test_a_bad_argument_is_refused_by_name(make, cause):
    with pytest.raises(umid.UmidError, match=cause):
        make()


def test_the_examples_restore_their_text_and_transmit_nothing_as_they_come():
    def python(*arguments):
        subprocess.run([sys.executable, *arguments], check=True, capture_output=True, timeout=120)

    names = "hopping_link", "hopping_link_usrp_send"
    python(shutil.which("grcc"), "-o", ".", *(EXAMPLES / f"{name}.grc" for name in names))
    assert "uhd" not in Path("hopping_link_usrp_send.py").read_text()
    python("hopping_link.py")
    assert Path("received.txt").read_bytes() == b"The receiver has no hop sequence.\n" * 300
