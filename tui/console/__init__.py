"""The terminal outside the screen: messages, progress bars, signals and exit codes."""
