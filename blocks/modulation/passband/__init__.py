"""Between complex baseband and the real signal on the line."""
