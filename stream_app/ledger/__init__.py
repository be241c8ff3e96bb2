"""A day's facts, and the rows, gaps and alerts that follow from them. No I/O and no clock."""
