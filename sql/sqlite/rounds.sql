-- SQLite's forms of the statements in ../rounds.sql.

-- name: align
-- The columns that are not grouped all come from one row of the group.
SELECT * FROM (
$conclusions
) AS conclusion
WHERE NOT EXISTS (SELECT 1 FROM $table AS known WHERE $is_known)
GROUP BY $key;
