"""A packet modem after the HomePlug 1.0 physical layer."""
