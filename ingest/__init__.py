"""Readers: files in, typed Arrow or Parquet and rejected rows out."""
