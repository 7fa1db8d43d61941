"""The release's number. The build reads it from here, and a test holds CITATION.cff to it."""

__version__ = "0.4.0"
