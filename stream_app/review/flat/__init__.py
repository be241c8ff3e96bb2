"""`dloc rows`: every credit row in one tidy table."""
