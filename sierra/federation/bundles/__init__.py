"""Bundles: a site's feed in a signed file, for when there is no network."""
