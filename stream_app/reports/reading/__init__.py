"""Reads reports back, be they ours or the ISO's."""
