"""Outside SPARQL queries and RDF files, handled in worker processes that can be killed.

A worker runs `worker`, `confinement`, `evaluation`, `reading` and `wire`. To stay small and quick to
start, those import only each other, pyoxigraph and the standard library.
"""
