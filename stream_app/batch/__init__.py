"""Settling files, with no broker."""
