"""Speed, as ratios measured side by side. Run by hand: python -m tests.benchmarks"""
