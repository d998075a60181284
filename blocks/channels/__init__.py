"""Linear channels: models and measurements."""
