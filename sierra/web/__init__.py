"""The pages and the API: each parses, calls one operation, and renders."""
