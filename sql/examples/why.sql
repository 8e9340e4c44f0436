-- Why does this hold? Each step of the recorded proof, with the source of each stated premise.
-- Parameters: subject, predicate and object, as the view `triples` has them.
WITH RECURSIVE needed AS (
    SELECT fact_id FROM triples WHERE subject = ? AND predicate = ? AND object = ?
    UNION
    SELECT history.premise FROM needed JOIN history ON history.fact = needed.fact_id
)
SELECT derivations.fact, rule, premise, statements.source
FROM derivations
JOIN needed USING (fact_id)
LEFT JOIN statements ON statements.fact_id = premise_id
ORDER BY derivations.fact_id DESC, premise_id;
