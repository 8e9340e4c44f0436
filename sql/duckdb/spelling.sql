-- Suggestions for a misspelt name.

-- name: near
-- The IRIs whose local name is most like the first parameter, ignoring case. Ties go to the IRI most
-- like the second.
SELECT ntriples FROM (
    SELECT ntriples,
           jaro_winkler_similarity(lower(regexp_extract(ntriples, '([^#/:]*)[#/]?>$$', 1)), lower(?))
               AS likeness
    FROM term WHERE starts_with(ntriples, '<')
)
WHERE likeness >= 0.85
ORDER BY likeness DESC, jaro_winkler_similarity(ntriples, ?) DESC, ntriples
LIMIT 3;
