-- What depends on this reading? The facts and violations whose recorded proof uses it.
-- Some may follow in another way too: `rscale update --delete FILE --dry-run --changes` tells.
-- Parameters: subject, predicate and object, as the view `triples` has them.
WITH RECURSIVE dependant AS (
    SELECT history.fact AS fact_id FROM history JOIN triples ON triples.fact_id = history.premise
    WHERE subject = ? AND predicate = ? AND object = ?
    UNION
    SELECT history.fact FROM dependant JOIN history ON history.premise = dependant.fact_id
)
SELECT subject || ' ' || predicate || ' ' || object AS fact
FROM triples JOIN dependant USING (fact_id)
UNION ALL
SELECT 'violation: ' || message FROM violations JOIN dependant USING (fact_id)
ORDER BY 1;
