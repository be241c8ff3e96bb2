"""The workbook that goes with a billing dispute."""
