"""What the pages and the API for people share."""
