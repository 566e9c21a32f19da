"""Plot descriptions drawn: in terminal cells, or as figures with matplotlib."""
