"""Reply links, by which an organisation with no site writes its own side of one request."""
