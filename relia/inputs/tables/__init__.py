"""CSV, xlsx and DataFrames, read into typed columns."""
