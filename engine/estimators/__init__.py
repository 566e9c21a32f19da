"""Incremental estimators: each has `update`, and a `read` that changes nothing."""
