"""The release number, kept apart so that reading it imports nothing."""

__version__ = "0.8.0"
#: Of the JSON. Adding a field does not change it.
SCHEMA = 1
