"""Seeded measurements against real processes on loopback. Run them with `python -m benchmarks`."""
