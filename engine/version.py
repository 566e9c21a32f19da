"""The version of the program, and of the files it writes."""

VERSION = "0.2.0"

# Raised only when a stored result or recording needs a migration to open.
FORMAT = 1
