"""Sierra: independent sites that share emergency resources as linked data."""
