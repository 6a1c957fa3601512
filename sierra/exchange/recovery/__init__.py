"""Messages that this site has lost and peers still hold: the stock held for them, and an administrator's decision."""
