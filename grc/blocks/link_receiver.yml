label: Link Receiver
category: Hopping Link
documentation: >
  Finds each burst of a Link Sender, identifies its scheme, and gives out the bytes that pass every
  check. Nothing stands in for lost bytes: the tags transmission, content and offset mark the start
  of each unbroken run, and a report tells of each burst, gap, refused frame and end.

parameters:
- {id: sample_rate, default: '1e6', callback: null, help: in Hz; the same at both ends.}
- key_file
- channel_spacing

inputs:
- {domain: stream, dtype: complex}
outputs:
- {domain: stream, dtype: byte, optional: true}
- {id: report, domain: message, optional: true}
