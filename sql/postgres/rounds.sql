-- PostgreSQL's forms of the statements in ../rounds.sql.

-- name: align
SELECT DISTINCT ON ($key) * FROM (
$conclusions
) AS conclusion
WHERE NOT EXISTS (SELECT 1 FROM $table AS known WHERE $is_known);

-- name: distinct_terms
-- The estimate is used only to order joins, which PostgreSQL does itself, so any number will do.
count($term);
