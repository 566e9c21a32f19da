"""Laws fitted to what the estimators read, and tests of them."""
