"""What passes between two sites, and how it is written and read. docs/protocol.md specifies it."""
