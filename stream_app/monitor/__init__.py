"""The web page, its store and its API."""
