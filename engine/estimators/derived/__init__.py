"""What follows from the estimators' readings: laws fitted to them, and tests of those laws."""
