"""Data that is not a file: databases and frames. Each becomes a Parquet file for the readers."""
