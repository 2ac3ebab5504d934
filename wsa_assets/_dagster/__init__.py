"""The Dagster wiring: assets, checks, jobs, triggers and the Component."""
