"""A day's facts, and the rows that follow from them. No I/O and no clock."""
