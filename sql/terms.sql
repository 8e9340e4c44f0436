-- Keeping the term dictionary. A term is found by the `digest` of its text, since a column of
-- numbers is scanned many times faster than one of compressed text.

-- name: find
-- Each staged spelling, with its id if it has one. A new literal also gets its `suffix`: what follows
-- its closing quote.
SELECT ntriples, id, value,
       CASE WHEN id IS NULL AND starts_with(ntriples, '"') THEN split_part(ntriples, '"', -1) END AS suffix
FROM $spelling
LEFT JOIN (
    SELECT id, ntriples, value FROM term
    SEMI JOIN (SELECT (hash(ntriples) >> 33)::INTEGER AS digest FROM $spelling) AS wanted USING (digest)
) AS known USING (ntriples);

-- name: number
-- Give ids to new terms. A literal's canonical spelling is a term too, since its id stands for the
-- value.
WITH classified AS MATERIALIZED (
$classified
), value AS MATERIALIZED (
    SELECT DISTINCT canonical AS ntriples, kind FROM classified WHERE canonical <> ntriples
), known AS MATERIALIZED (
    SELECT id, ntriples FROM term
    SEMI JOIN (SELECT (hash(ntriples) >> 33)::INTEGER AS digest FROM value) AS wanted USING (digest)
), numbered AS MATERIALIZED (
    SELECT ($first - 1 + row_number() OVER ()) * $kinds + kind AS id, ntriples, canonical
    FROM (
        SELECT ntriples, kind, canonical FROM classified
        UNION ALL
        SELECT ntriples, kind, ntriples FROM value
        ANTI JOIN known USING (ntriples)
        ANTI JOIN (SELECT ntriples FROM classified SEMI JOIN value USING (ntriples)) USING (ntriples)
    )
)
SELECT numbered.id, numbered.ntriples, coalesce(canonical.id, numbered.id) AS value
FROM numbered LEFT JOIN (
    SELECT id, ntriples FROM known
    UNION ALL SELECT id, ntriples FROM numbered SEMI JOIN value USING (ntriples)
) AS canonical ON canonical.ntriples = numbered.canonical;

-- name: number_canonical
-- The same, for terms that are each their own value.
SELECT id, ntriples, id AS value
FROM (SELECT ($first - 1 + row_number() OVER ()) * $kinds + kind AS id, ntriples FROM ($classified));

-- name: add
INSERT INTO term SELECT id, ntriples, value, hash(ntriples) >> 33 FROM $terms;

-- name: by_digest
SELECT ntriples, value FROM term WHERE digest IN ($digests);

-- name: renew_digests
UPDATE term SET digest = hash(ntriples) >> 33;

-- name: stale_digests
SELECT count(*) FROM term WHERE id < $reserved AND digest <> hash(ntriples) >> 33;

-- name: sweep
DELETE FROM term
WHERE id >= $reserved AND id NOT IN (
    SELECT graph FROM statement WHERE graph IS NOT NULL
    UNION ALL
    $uses
);

-- name: in_patterns
-- The terms in a table of triple patterns, where NULL stands for any term.
SELECT subject FROM $table WHERE subject IS NOT NULL
UNION ALL SELECT predicate FROM $table WHERE predicate IS NOT NULL
UNION ALL SELECT value FROM $table WHERE value IS NOT NULL;

-- name: digest
(hash($text) >> 33)::INTEGER;
