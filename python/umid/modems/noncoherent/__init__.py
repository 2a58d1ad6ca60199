"""FSK read by a filter for each tone, with no need of a steady envelope or phase.

This covers what the trellis cannot: any number of tones, tones of unequal or fading strength,
and start-stop codes, whose clock starts afresh with each character.
"""
