"""Sources, bits, arithmetic, filters and logic."""
