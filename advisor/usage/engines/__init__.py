"""The one query that sums up a bill, on DuckDB, on Spark or in a warehouse."""
