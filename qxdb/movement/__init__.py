"""Why the reserve moved between two published valuations."""
