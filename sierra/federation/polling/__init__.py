"""Our side as a reader: one link to each peer, which keeps our copies of its records up to date."""
