-- The steps of a round that follow the rules' own SELECTs.

-- name: align
-- Keep one support for each conclusion, and drop the conclusions that the table already holds.
SELECT DISTINCT ON ($key) * FROM (
$conclusions
) AS conclusion ANTI JOIN $table USING ($key);

-- name: number
SELECT $fact AS fact, * FROM ($aligned) AS aligned;

-- name: merge
INSERT INTO $table SELECT fact, $columns, rule FROM $delta;

-- name: supports
SELECT premise_$place, fact, $place FROM $delta WHERE premise_$place IS NOT NULL;

-- name: history
INSERT INTO history (premise, fact, place) $supports;

-- name: most_inventive
-- Of the rules that one parameterised clause stands for, the title of the one that has invented the
-- most text.
SELECT ntriples FROM term WHERE id = (
    SELECT title FROM ($rows) AS found GROUP BY title ORDER BY sum(length(invented)) DESC LIMIT 1
);
