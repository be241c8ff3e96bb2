"""Topics, connections, publishing and reading."""
