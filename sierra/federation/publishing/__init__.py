"""Our side as a publisher: answering the polls of those who subscribe to us."""
