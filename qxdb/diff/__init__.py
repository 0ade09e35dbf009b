"""`qxdb diff`: what moved between two versions of a table, and why."""
