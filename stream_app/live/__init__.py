"""What is published from a day: the rows and alerts that each new fact changes. No I/O and no clock."""
