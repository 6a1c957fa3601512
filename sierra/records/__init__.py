"""Records, the small RDF graphs that sites publish, and the typed models that declare their kinds."""
