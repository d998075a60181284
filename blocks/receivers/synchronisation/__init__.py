"""Finding packets in a recording, and their timing and offsets."""
