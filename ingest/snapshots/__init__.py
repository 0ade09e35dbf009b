"""Snapshots of the lives in force, with files of deaths and other exits, made into records."""
