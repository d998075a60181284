"""Edit a flowgraph's YAML, changing only the lines that must change. Nothing here knows of the page."""
