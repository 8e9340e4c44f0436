"""The HTTP server of `rscale serve`: SPARQL, SQL, watches, OWLlink and the browser console."""
