"""National and reference tables."""
