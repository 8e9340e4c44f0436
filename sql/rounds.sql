-- The steps of a round that follow the rules' own SELECTs.
-- This is standard SQL, which an engine runs as it is, unless its own folder has another form.

-- name: align
-- Keep one support for each conclusion, and drop the conclusions that the table already holds.
SELECT $columns FROM (
    SELECT *, row_number() OVER (PARTITION BY $key ORDER BY rule) AS turn FROM (
$conclusions
    ) AS conclusion
) AS conclusion
WHERE turn = 1 AND NOT EXISTS (SELECT 1 FROM $table AS known WHERE $is_known);

-- name: number
SELECT $fact AS fact, * FROM ($aligned) AS aligned;

-- name: merge
INSERT INTO $table SELECT fact, $columns, rule FROM $delta;

-- name: supports
SELECT premise_$place, fact, $place FROM $delta WHERE premise_$place IS NOT NULL;

-- name: history
INSERT INTO history (premise, fact, place) $supports;

-- name: synopsis
SELECT * FROM (SELECT $columns FROM $rows GROUP BY $key$limit) AS synopsis;

-- name: distinct_terms
-- An estimate would do.
count(DISTINCT $term);

-- name: most_inventive
-- Of the rules that one parameterised clause stands for, the title of the one that has invented the
-- most text.
SELECT ntriples FROM term WHERE id = (
    SELECT title FROM ($rows) AS found GROUP BY title ORDER BY sum(length(invented)) DESC LIMIT 1
);
