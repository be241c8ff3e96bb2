"""Bytes into rows and numbers, however a person or a spreadsheet saved them. It knows nothing about events."""
