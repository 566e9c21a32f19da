"""report.html: results as one page that can be mailed."""
