"""Drawing a page: the templates, the static files, and dates and numbers in the reader's language."""
