"""Measurements. Run each alone, as python -m benchmarks.NAME."""
