"""The messages, and what they add up to. Nothing here reads a store or a clock."""
