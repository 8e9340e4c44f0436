-- Anonymous expressions, lists and axioms, and the triples that use them.

-- name: spelled
SELECT s.ntriples, p.ntriples, o.ntriples, fact, subject, predicate, object, triple.value, rule
FROM (SELECT * FROM ($triples) AS stored WHERE $condition) AS triple
JOIN term AS s ON s.id = subject
JOIN term AS p ON p.id = predicate
JOIN term AS o ON o.id = object;

-- name: mentioned_twice
SELECT node FROM (
    SELECT value AS node FROM ($triples) AS stated WHERE $as_object
    UNION ALL
    SELECT subject FROM ($triples) AS stated WHERE $as_subject
) AS mention
GROUP BY node HAVING count(*) > 1;

-- name: origins
-- Who states some facts, and in which graph. A streamed statement also has its clock and times.
SELECT fact, source.id, source.name, source.location, graph_name.ntriples, clock,
       CASE WHEN clock IS NOT NULL THEN epoch_us(stated_at) END, epoch_us(expires_at)
FROM (SELECT * FROM statement WHERE $facts) AS made
JOIN source ON source.id = made.source
LEFT JOIN term AS graph_name ON graph_name.id = made.graph;

-- name: with_uses
-- Stored triples, with those of each shared node replaced by a copy for each of its uses.
SELECT * FROM ($triples) AS stored WHERE NOT $is_shared
UNION ALL
SELECT * FROM $use_triple;

-- name: terms_with_uses
(SELECT id, ntriples, value FROM term UNION ALL SELECT id, ntriples, id FROM $use_term);
