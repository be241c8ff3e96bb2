"""The settled asset-day, from which every report, total and comparison is made."""
