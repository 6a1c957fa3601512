"""Following threads in a site's store: finding them, indexing them and listing what they ask of us."""
