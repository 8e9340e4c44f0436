-- Keeping the term dictionary.

-- name: new_spellings
SELECT ntriples FROM spelling
ANTI JOIN (SELECT ntriples FROM term SEMI JOIN spelling USING (ntriples)) AS known USING (ntriples);

-- name: add
-- A literal's canonical spelling is a term too, since its id stands for the value.
INSERT INTO term
WITH value AS MATERIALIZED (
    SELECT DISTINCT canonical AS ntriples, kind FROM classified WHERE canonical <> ntriples
), known AS MATERIALIZED (
    SELECT id, ntriples FROM term SEMI JOIN value USING (ntriples)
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
SELECT numbered.id, numbered.ntriples, coalesce(canonical.id, numbered.id)
FROM numbered LEFT JOIN (
    SELECT id, ntriples FROM known
    UNION ALL SELECT id, ntriples FROM numbered SEMI JOIN value USING (ntriples)
) AS canonical ON canonical.ntriples = numbered.canonical;

-- name: reclaim
DELETE FROM term
WHERE id >= $reserved AND id NOT IN (
    SELECT graph FROM statement WHERE graph IS NOT NULL
    UNION ALL
    $uses
);
