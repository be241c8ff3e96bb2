"""The parts of an .xlsx workbook."""
