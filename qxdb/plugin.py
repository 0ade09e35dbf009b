"""The name by which each study's `profiles.yml` loads the dbt plugin."""

from qxdb.run.plugin import Plugin

__all__ = ["Plugin"]
