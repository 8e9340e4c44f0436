-- Read-only queries for exports, status, profile checks and explanations.

-- name: resources
-- `x owl:sameAs x` for each resource. `id & 63` is a term's kind.
SELECT NULL, id, $same_as, id, id, NULL
FROM (SELECT subject AS id FROM encoded_triple UNION SELECT predicate FROM encoded_triple
      UNION SELECT value FROM encoded_triple) AS resource
WHERE id & 63 < $first_literal;

-- name: statements
-- The spellings of the triples to export.
SELECT s.ntriples AS subject, p.ntriples AS predicate, o.ntriples AS object, g.ntriples AS graph
FROM (SELECT subject, predicate, object, $graph AS graph FROM encoded_triple $graphs WHERE $which) AS t
JOIN term AS s ON s.id = subject
JOIN term AS p ON p.id = predicate
JOIN term AS o ON o.id = object
LEFT JOIN term AS g ON g.id = graph;

-- name: lines
SELECT line FROM (
    SELECT concat_ws(' ', subject, predicate, object, graph, '.') AS line, graph
    FROM ($statements) AS spelled
    $more
) AS written
$order;

-- name: unshared_lines
UNION ALL SELECT line, graph FROM $unshared;

-- name: spelled
SELECT s.ntriples, p.ntriples, o.ntriples, rule IS NULL
FROM ($triples) AS t
JOIN term AS s ON s.id = subject
JOIN term AS p ON p.id = predicate
JOIN term AS o ON o.id = object;

-- name: graphs
LEFT JOIN (SELECT DISTINCT fact, graph FROM statement) AS stated USING (fact);

-- name: by_table
-- For each table, how many triples are stated and how many derived.
SELECT fact % $tables, count(*) - count(rule), count(rule) FILTER (WHERE is_shown)
FROM encoded_triple GROUP BY ALL ORDER BY 1;

-- name: by_rule
SELECT name, count(*)
FROM (SELECT rule FROM encoded_triple WHERE is_shown UNION ALL SELECT rule FROM violation) AS derived
JOIN rule ON rule.id = derived.rule
GROUP BY name ORDER BY 2 DESC, 1;

-- name: by_source
SELECT name, count(DISTINCT fact)
FROM source LEFT JOIN statement ON statement.source = source.id
GROUP BY id, name ORDER BY id;

-- name: annotation_properties
SELECT entity FROM declaration WHERE entity_type = $annotation
EXCEPT SELECT entity FROM declaration WHERE entity_type IN ($logical);

-- name: by_datatype
-- How many stated literals are ill-typed or of an unknown datatype, outside annotations.
SELECT regexp_extract(ntriples, '<([^<]*)>$$', 1), id & 63 = $ill_typed, count(*)
FROM (
    SELECT id, ntriples FROM term SEMI JOIN (
        SELECT object AS id FROM encoded_triple WHERE object & 63 >= $unknown AND rule IS NULL
        AND predicate NOT IN ($annotation_properties)
    ) AS used USING (id)
) AS odd
GROUP BY ALL ORDER BY ALL;

-- name: mixed_properties
-- Properties limited to one value that have both individuals and literals as values.
SELECT property FROM (
    SELECT property FROM property_characteristic WHERE trait = $functional
    UNION
    SELECT property FROM on_property SEMI JOIN (
        SELECT restriction FROM max_cardinality WHERE value = $one
        UNION SELECT restriction FROM max_qualified_cardinality WHERE value = $one
    ) AS limited USING (restriction)
) AS single
WHERE property IN (SELECT property FROM object_property_assertion)
  AND property IN (SELECT property FROM data_property_assertion);

-- name: properties
-- Those of some terms that are used or declared as properties.
SELECT predicate FROM encoded_triple WHERE predicate IN ($terms)
UNION
SELECT entity FROM declaration WHERE entity IN ($terms) AND entity_type IN ($sorts);

-- name: labels
SELECT subject, ntriples FROM term JOIN (
    SELECT subject, literal FROM data_property_assertion
    WHERE property = $label AND rule IS NULL AND $subjects
) AS label ON id = literal;

-- name: missing_imports
-- An import is met by an ontology of that IRI, or by one that has it as its version.
SELECT ntriples FROM term
WHERE id IN (SELECT object FROM object_property_assertion WHERE property = $imports)
  AND id NOT IN (
    SELECT entity FROM declaration WHERE entity_type = $ontology AND rule IS NULL
    UNION ALL
    SELECT object FROM object_property_assertion WHERE property = $version)
ORDER BY 1;

-- name: ontologies
-- A source that declares an ontology and imports it too has only named it.
SELECT ntriples FROM term
WHERE id IN (
    SELECT entity FROM (
        SELECT entity, source FROM declaration JOIN statement USING (fact)
        WHERE entity_type = $ontology
        EXCEPT
        SELECT object, source FROM object_property_assertion JOIN statement USING (fact)
        WHERE property = $imports) AS declared
    UNION ALL
    SELECT object FROM object_property_assertion WHERE property = $version);

-- name: whole_proof
-- The supports of some facts, and recursively those of their premises.
WITH RECURSIVE needed AS (
    SELECT fact FROM history WHERE $start
    UNION
    SELECT history.premise FROM needed JOIN history USING (fact)
)
SELECT fact, premise FROM history SEMI JOIN needed USING (fact) ORDER BY fact, place;

-- name: origins
-- The sources that state some facts, and since when.
SELECT fact, name, min(stated_at), bool_and(clock IS NOT NULL) AS is_streamed
FROM (SELECT * FROM statement WHERE $facts) AS made JOIN source ON source.id = made.source
GROUP BY fact, name ORDER BY is_streamed, min(transaction_id), name;
