"""The work behind each asset. Nothing here knows of Dagster."""
