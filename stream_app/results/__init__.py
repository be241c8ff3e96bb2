"""What reports owe: the store that indexes them, and the one total, status and comparison with the ISO."""
