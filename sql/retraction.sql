-- The overdeletion step of DRed, which follows the history from premises to conclusions.
-- `$overdeleted` collects the facts to remove, each with its distance from the retracted facts.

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

-- name: delete
DELETE FROM $table USING $facts AS chosen WHERE chosen.fact = $table.fact;
