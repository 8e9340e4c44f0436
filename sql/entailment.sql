-- name: valued
-- The properties that have literals as values, or that an axiom uses as data properties.
SELECT DISTINCT property FROM data_property_assertion
UNION SELECT property FROM property_range WHERE class IN ($datatypes)
UNION SELECT property FROM on_property WHERE restriction IN (
    SELECT restriction FROM has_value WHERE $is_literal
    UNION SELECT restriction FROM all_values_from WHERE class IN ($datatypes)
    UNION SELECT restriction FROM some_values_from WHERE class IN ($datatypes)
    UNION SELECT restriction FROM on_data_range);

-- name: reached
-- The goals that hold, with their fact ids.
SELECT fact, subject, predicate, value FROM ($triples) AS triple
SEMI JOIN $goal USING (subject, predicate, value);

-- name: assumption_sets
-- For each new violation and each goal that holds, the assumed facts that its proof rests on.
-- Assumed facts have the ids from the mark up to the first derived fact.
WITH RECURSIVE step AS MATERIALIZED (
    SELECT fact, premise FROM history WHERE fact >= $mark AND premise >= $mark
), proof (conclusion, fact) AS (
    (SELECT fact, fact FROM violation WHERE fact >= $mark UNION SELECT fact, fact FROM $reached)
    UNION
    SELECT conclusion, premise FROM step JOIN proof USING (fact)
)
SELECT conclusion, fact FROM proof WHERE fact >= $mark AND fact < $first_derived;
