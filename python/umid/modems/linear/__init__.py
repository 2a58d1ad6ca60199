"""Schemes that send one pulse a point: ask, pam, psk, star, qam, apsk, oqpsk and pi4dqpsk."""
