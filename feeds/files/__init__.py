"""Tick files: find them, work out their layout, scan them and follow them."""
