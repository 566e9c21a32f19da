"""Rerun the experiments of Ibuki and Inoue, and judge their claims."""
