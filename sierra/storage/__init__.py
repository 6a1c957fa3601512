"""A site's folder: the journal, and the indexes and graph that follow it."""
