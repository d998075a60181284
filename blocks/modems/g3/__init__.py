"""G3-PLC: its tables and its header."""
