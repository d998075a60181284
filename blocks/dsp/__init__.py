"""Signal processing that blocks share. There are no blocks here."""
