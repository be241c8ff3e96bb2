"""`dloc explain`: how one row was worked out."""
