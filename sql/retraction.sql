-- Following the history. `doomed` collects the facts to remove, by their distance from the start.

-- name: step
INSERT INTO doomed
SELECT fact, $distance + 1 FROM (
    SELECT DISTINCT fact FROM history
    SEMI JOIN (SELECT fact AS premise FROM doomed WHERE distance = $distance) AS front USING (premise)
) AS dependant
ANTI JOIN doomed USING (fact);

-- name: all_steps
INSERT INTO doomed
WITH RECURSIVE dependant AS (
    SELECT fact FROM doomed WHERE distance = $distance
    UNION
    SELECT history.fact FROM dependant JOIN history ON history.premise = dependant.fact
)
SELECT fact, $distance + 1 FROM dependant ANTI JOIN doomed USING (fact);

-- name: rows
SELECT * FROM $table SEMI JOIN $facts AS chosen USING (fact);

-- name: delete
DELETE FROM $table USING $facts AS chosen WHERE chosen.fact = $table.fact;
