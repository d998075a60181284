"""Receivers that find the channel, the noise and the offsets of an OFDM frame from its pilots."""
