"""All that a person touches: the command line, the screen and the figures."""
