"""The calendar and the arithmetic. Every rule is a function of plain values."""
