"""The modulation-hopping link.

sender:   bytes -> frames -> correction -> bursts -> a scheme and a channel picked at random
receiver: find the channel -> identify and demodulate -> bursts -> correction -> inbox -> bytes
"""
