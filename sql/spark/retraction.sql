-- Spark's forms of the statements in ../retraction.sql.

-- name: delete
-- The session keeps the rows that fail the condition, and a negated IN would be a nested loop.
DELETE FROM $table WHERE EXISTS (SELECT 1 FROM $facts AS chosen WHERE chosen.fact = $table.fact);
