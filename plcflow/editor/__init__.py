"""The browser editor behind `plcflow edit`. Nothing here is public."""
