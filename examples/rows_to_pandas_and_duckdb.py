"""From a folder of reports or inputs to a pandas frame and a DuckDB query.

python rows_to_pandas_and_duckdb.py reports
"""

import sys

import duckdb
import pandas

from stream_app import rows

frame = pandas.DataFrame(rows(sys.argv[1]))
print(f"{len(frame):,} rows, ${frame['credit'].sum():,}")

# DuckDB judges a column of Python's decimals by a sample, so it is told the type.
credits = frame[["asset_name", "hour_end", "credit"]].astype({"credit": "string"})
query = """
    SELECT asset_name, hour_end, sum(credit::DECIMAL(18, 2)) AS credit
    FROM credits GROUP BY ALL ORDER BY credit DESC LIMIT 5
"""
print(duckdb.sql(query))
