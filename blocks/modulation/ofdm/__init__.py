"""OFDM in complex baseband, and real DMT."""
