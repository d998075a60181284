"""Edit a flowgraph's YAML in place. Each edit takes text and gives text, runs no block, and knows nothing of the page."""
