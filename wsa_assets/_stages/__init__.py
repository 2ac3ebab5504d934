"""One refresh: load the source, compute what is out of date, and release a vintage."""
