label: Report Printer
category: Blind Reception
documentation: >
  Prints each signal's report as a row of a table, and any other dictionary, such as the counts of
  HCMI Features or an event of the Link Receiver, as one line. It ends with the first of its
  senders, so give each sender of a finite stream its own.

parameters: []

inputs:
- {id: report, domain: message}
outputs: []
