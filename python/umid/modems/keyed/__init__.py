"""Schemes that send one tone a symbol: fsk, msk and gmsk."""
