"""Seeded histories of five sites on a bad network. Run many with `python -m tests.simulation 1000`."""
