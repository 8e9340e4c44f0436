-- The steps of a round that rely on DuckDB. Joins run in the order written, and hash their right
-- side.

-- name: align
SELECT DISTINCT ON ($key) * FROM (
$conclusions
) AS conclusion ANTI JOIN $table USING ($key);

-- name: synopsis
(SELECT $columns FROM $rows GROUP BY ALL$limit);

-- name: distinct_terms
approx_count_distinct($term);

-- name: align_few
-- Align, with a semi-join first, so that a large table is only scanned, never hashed.
WITH conclusion AS MATERIALIZED (
    SELECT DISTINCT ON ($key) * FROM (
$conclusions
    )
)
SELECT * FROM conclusion
ANTI JOIN (SELECT $key FROM $table SEMI JOIN conclusion USING ($key)) AS known USING ($key);

-- name: close
-- A transitive rule in one statement: extend each new path edge by edge. A path keeps the first
-- edge by which it was reached, so supports stay acyclic. Each further column in the recursion
-- would slow it by a tenth, so the rest of a support is joined on afterwards.
WITH RECURSIVE seed AS MATERIALIZED ($aligned), edge AS MATERIALIZED ($edges),
reached ($key, last_edge) USING KEY ($key, first(last_edge)) AS (
    SELECT $key, CAST(-1 AS BIGINT) FROM seed
    UNION
    SELECT $extended, edge.fact FROM reached AS path JOIN edge ON $continues
), path AS MATERIALIZED (
    SELECT reached.*, known.fact IS NULL AS is_new, coalesce(known.fact, $fact) AS fact
    FROM reached
    LEFT JOIN (SELECT fact, $key FROM $table SEMI JOIN reached USING ($key)) AS known USING ($key)
)
SELECT path.fact, seed.* FROM path JOIN seed USING ($key) WHERE last_edge = -1
UNION ALL
SELECT path.fact, $supported
FROM path JOIN edge ON edge.fact = path.last_edge JOIN path AS shorter ON $precedes
JOIN (SELECT $conditions FROM seed GROUP BY ALL) AS axiom ON $applies
WHERE path.is_new;
