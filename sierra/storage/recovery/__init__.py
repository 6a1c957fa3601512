"""Recovers a site from a damaged database."""
