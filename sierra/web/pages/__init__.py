"""The pages. Each module with a `router` is found and served."""
