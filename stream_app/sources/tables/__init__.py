"""Events from users' own tables: CSV, TSV and the sheets of a workbook."""
