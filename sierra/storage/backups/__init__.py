"""Backups: one file that holds all of a site that cannot be derived again."""
