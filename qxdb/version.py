"""The release, which setuptools reads too."""

__version__ = "0.1.0"
