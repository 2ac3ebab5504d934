"""The Parquet files that contain the figures, and the records that refer to them."""
