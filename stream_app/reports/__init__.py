"""Reports, and their files."""
