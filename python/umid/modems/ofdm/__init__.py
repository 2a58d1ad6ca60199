"""Orthogonal frequency-division multiplexing with a cyclic prefix."""
