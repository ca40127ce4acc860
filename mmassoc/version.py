"""The release, and the version of the result files that it writes."""

__version__ = "0.1.0"
FORMAT = 2
