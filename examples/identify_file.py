#!/usr/bin/env python3
"""Name the signals in a file of complex float samples, with a flowgraph and no screen."""

import argparse

import pmt
from gnuradio import blocks, gr, umid

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("file")
parser.add_argument("sample_rate", type=float, help="in Hz")
args = parser.parse_args()

receiver = umid.receiver(sample_rate=args.sample_rate)
bits = blocks.vector_sink_b()
reports = blocks.message_debug()

graph = gr.top_block()
graph.connect(blocks.file_source(gr.sizeof_gr_complex, args.file), receiver, bits)
graph.msg_connect(receiver, "report", reports, "store")
graph.run()

for index in range(reports.num_messages()):
    report = pmt.to_python(reports.get_message(index))
    if report["final"]:
        rate = f", {report['symbol_rate']:.0f} symbols/s" if report["symbol_rate"] else ""
        print(f"{report['scheme']} from sample {report['start']}{rate}")
print(len(bits.data()), "bits:", "".join(map(str, bits.data()[:64])))
