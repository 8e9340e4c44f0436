-- Joins run as written, and hash their right side.

-- name: align
-- Keep one support for each conclusion, and drop the conclusions that the table already holds.
-- The semi-join comes first so that the table is only scanned, never hashed.
WITH conclusion AS MATERIALIZED (
    SELECT DISTINCT ON ($key) * FROM (
$conclusions
    )
)
SELECT * FROM conclusion
ANTI JOIN (SELECT $key FROM $table SEMI JOIN conclusion USING ($key)) AS known USING ($key);

-- name: close
-- A transitive rule in one statement: extend each new path edge by edge. A path keeps the first
-- way in which it was reached, so supports stay acyclic. `via` names the shorter path that is its
-- premise, which may get its id only here.
WITH RECURSIVE reached ($key, $payload, $path_premise, $edge_premise, via)
USING KEY ($key, $first_payload, first($path_premise), first($edge_premise), first(via)) AS (
    SELECT *, CAST(NULL AS BIGINT) FROM ($aligned)
    UNION
    SELECT $extended, NULL, edge.fact, path.$target
    FROM reached AS path JOIN ($edges) AS edge ON $continues
), path AS MATERIALIZED (
    SELECT reached.*, known.fact IS NULL AS is_new, coalesce(known.fact, $fact) AS fact
    FROM reached
    LEFT JOIN (SELECT fact, $key FROM $table SEMI JOIN reached USING ($key)) AS known USING ($key)
)
SELECT path.fact, $own_columns, coalesce(path.$path_premise, shorter.fact) AS $path_premise,
       path.$edge_premise
FROM path LEFT JOIN path AS shorter ON $precedes
WHERE path.is_new;
