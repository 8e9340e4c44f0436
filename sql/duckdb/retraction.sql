-- DuckDB's forms of the statements in ../retraction.sql. Each join hashes its right side.

-- name: step
INSERT INTO $overdeleted
SELECT fact, $distance + 1 FROM (
    SELECT DISTINCT fact FROM history
    SEMI JOIN (SELECT fact AS premise FROM $overdeleted WHERE distance = $distance) AS front USING (premise)
) AS dependant
ANTI JOIN $overdeleted USING (fact);

-- name: all_steps
INSERT INTO $overdeleted
WITH RECURSIVE dependant AS (
    SELECT fact FROM $overdeleted WHERE distance = $distance
    UNION
    SELECT history.fact FROM dependant JOIN history ON history.premise = dependant.fact
)
SELECT fact, $distance + 1 FROM dependant ANTI JOIN $overdeleted USING (fact);

-- name: rows
SELECT * FROM $table SEMI JOIN $facts AS chosen USING (fact);

-- name: more_rows
INSERT INTO $removed SELECT * FROM $table SEMI JOIN $facts AS chosen USING (fact)
WHERE fact NOT IN (SELECT fact FROM $removed);

-- name: delete
DELETE FROM $table USING $facts AS chosen WHERE chosen.fact = $table.fact;
