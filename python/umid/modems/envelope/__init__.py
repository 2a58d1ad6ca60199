"""On-off keying read from the envelope alone, for transmitters whose carrier is of no use.

Chips are timed from edge to edge, which also reads pulse-width and pulse-position codes whose
edges keep to no single clock.
"""
