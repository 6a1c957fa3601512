"""Files in and out: bytes to records, and records to bytes."""
