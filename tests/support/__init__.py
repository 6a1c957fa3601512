"""Shared machinery for tests."""
