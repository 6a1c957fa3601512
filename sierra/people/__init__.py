"""Persons and their presence, after the VITA person model. Everything here is personal data."""
