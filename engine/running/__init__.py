"""One run: its loop and trials, reading ahead, checkpoints, clock time, and taking snapshots."""
