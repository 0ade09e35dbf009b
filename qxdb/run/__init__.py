"""One run of a study: load, dbt, lineage, publish, summary."""
