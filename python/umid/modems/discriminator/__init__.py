"""FSK read as levels, in an FM receiver's audio or after a discriminator of our own.

The trellis knows only rectangular and Gaussian shaping. As levels, FSK is pam, so the linear
family's equalizer can learn any other shaping, and any filter on the way.
"""
