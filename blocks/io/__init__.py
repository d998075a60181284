"""Files: the blocks that read and write them, and the formats behind those."""
