"""The DuckDB file: its tables and views, and its earlier formats."""
