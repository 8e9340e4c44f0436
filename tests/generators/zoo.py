"""A tiny ontology with two queries that need different parts of it."""

from tests.support import EX

PROLOGUE = f"PREFIX : <{EX}> "
ZOO = """:Pug rdfs:subClassOf :Dog . :Tabby rdfs:subClassOf :Cat . :Cat owl:disjointWith :Dog .
    :rex a :Pug ; :likes :tom . :tom a :Tabby ."""
DOGS = PROLOGUE + "SELECT ?x { ?x a :Dog }"
CATS = PROLOGUE + "SELECT ?x { ?x a :Cat }"
