"""The JSON API. Each module with a `router` is found and served."""
