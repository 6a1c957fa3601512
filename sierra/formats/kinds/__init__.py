"""One module for each kind of record that files can hold. Each is found by its `TABLE` or `TABLES`."""
