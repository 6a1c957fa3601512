"""Peers, and how records travel between them."""
