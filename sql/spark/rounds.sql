-- Spark's forms of the statements in ../rounds.sql.

-- name: number
-- Here `$aligned` is a table, whose files give each row a `rowid`. A row_number() OVER () would
-- gather all rows on one executor.
SELECT ($first + rowid) * $tables + $number AS fact, * EXCEPT (rowid) FROM numbered_$aligned;

-- name: distinct_terms
approx_count_distinct($term);
