"""Rows that follow each other in time, whose meaning depends on how far apart they are."""
