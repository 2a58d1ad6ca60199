"""Chirp spread spectrum: cyclically shifted linear sweeps, and sweeps that only repeat."""
