"""Plot descriptions drawn: in terminal cells, or as PNG and PDF."""
