"""The run behind the screen, in a child process that takes orders and sends frames."""
