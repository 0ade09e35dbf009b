"""A study's folder: its settings, the files that it names, and what `init` writes."""
