"""The five layouts, and their files."""
