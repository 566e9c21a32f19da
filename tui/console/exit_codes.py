"""Exit codes besides 0 and those that errors carry."""

INTERRUPTED = 130
