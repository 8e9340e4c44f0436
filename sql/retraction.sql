-- The overdeletion step of DRed, which follows the history from premises to conclusions.
-- `$overdeleted` collects the facts to remove, each with its distance from the retracted facts.
-- This is standard SQL, which an engine runs as it is, unless its own folder has another form.

-- name: step
INSERT INTO $overdeleted
SELECT fact, $distance + 1 FROM (
    SELECT fact FROM history WHERE premise IN (SELECT fact FROM $overdeleted WHERE distance = $distance)
    EXCEPT SELECT fact FROM $overdeleted
) AS dependant;

-- name: all_steps
INSERT INTO $overdeleted
WITH RECURSIVE dependant AS (
    SELECT fact FROM $overdeleted WHERE distance = $distance
    UNION
    SELECT history.fact FROM dependant JOIN history ON history.premise = dependant.fact
)
SELECT fact, $distance + 1
FROM (SELECT fact FROM dependant EXCEPT SELECT fact FROM $overdeleted) AS further;

-- name: rows
SELECT * FROM $table WHERE fact IN (SELECT fact FROM $facts);

-- name: more_rows
INSERT INTO $removed
SELECT * FROM $table WHERE fact IN (SELECT fact FROM $facts EXCEPT SELECT fact FROM $removed);

-- name: delete
DELETE FROM $table WHERE fact IN (SELECT fact FROM $facts);
