"""Turning an empty folder into a site, from the command line or in a browser."""
