-- The parts of compiled SPARQL that are written rather than generated.
--
-- First come the components of a term (see compiler/sparql/values.py). Each reads the N-Triples
-- spelling `$term` or an earlier component, and is NULL where the term has no such component.

-- name: lexical
CASE WHEN starts_with($term, '<') THEN $term[2:-2] WHEN starts_with($term, '"') THEN $read_text END;

-- name: datatype
CASE WHEN NOT starts_with($term, '"') THEN NULL
     WHEN ends_with($term, '"') THEN '${xsd}string'
     WHEN ends_with($term, '>') THEN split_part($term, '<', -1)[:-2]
     WHEN $term IS NOT NULL THEN '${rdf}langString' END;

-- name: language
-- A value of a type that is derived from xsd:string, such as xsd:token, is a string too.
CASE WHEN $datatype = '${xsd}string' THEN ''
     WHEN $datatype = '${rdf}langString' THEN split_part($term, '@', -1)
     WHEN $datatype IN ($string_types) THEN CASE WHEN $is_in_string_type THEN '' END END;

-- name: uri
CASE WHEN $datatype = '${xsd}anyURI' THEN $lexical END;

-- name: octets
-- The canonical form of binary data, after a letter for its datatype.
CASE $datatype
    WHEN '${xsd}hexBinary' THEN CASE WHEN regexp_full_match($lexical, '\s*([0-9A-Fa-f]{2})*\s*')
        THEN 'h' || upper(trim($lexical, $blanks)) END
    WHEN '${xsd}base64Binary' THEN CASE WHEN regexp_full_match(translate($lexical, $blanks, ''), '$base64')
        THEN 'b' || translate($lexical, $blanks, '') END END;

-- name: text
CASE WHEN $language IS NOT NULL THEN $lexical END;

-- name: rank
CASE WHEN $datatype IN ($integers)
         THEN CASE WHEN regexp_full_match($lexical, '$integer') AND $is_in_bounds THEN 0 END
     WHEN $datatype = '${xsd}decimal'
         THEN CASE WHEN regexp_full_match($lexical, '$decimal') THEN 1 END
     WHEN $datatype IN ('${xsd}float', '${xsd}double') AND regexp_full_match($lexical, '$floating')
         THEN CASE $datatype WHEN '${xsd}float' THEN 2 ELSE 3 END END;

-- name: exact
CASE WHEN $rank < 2 THEN TRY_CAST($lexical AS $decimal_type) END;

-- name: real
CASE WHEN $rank = 2 THEN CAST(TRY_CAST($lexical AS FLOAT) AS DOUBLE)
     WHEN $rank IS NOT NULL THEN TRY_CAST($lexical AS DOUBLE) END;

-- name: truth
CASE WHEN $datatype = '${xsd}boolean' THEN CASE trim($lexical, $blanks)
     WHEN 'true' THEN true WHEN '1' THEN true WHEN 'false' THEN false WHEN '0' THEN false END END;

-- name: moment
-- Of a dateTime or a part of one, as values.sql reads it.
CASE WHEN $datatype IN ($moments) THEN $read_moment END;

-- name: duration
CASE WHEN $datatype IN ('${xsd}duration', '${xsd}dayTimeDuration', '${xsd}yearMonthDuration')
     THEN $read_duration END;

-- name: axis
-- A duration of both months and seconds lies on neither axis.
CASE WHEN $moment IS NOT NULL THEN replace(split_part($datatype, '#', 2), 'Stamp', '')
     WHEN $datatype = '${xsd}gYear' THEN 'gYear'
     WHEN $duration.months = 0 AND $datatype <> '${xsd}yearMonthDuration' THEN 'seconds'
     WHEN $duration.micros = 0 AND $duration.finer = 0 THEN 'months' END;

-- name: instant
-- For a moment, seconds since 1970.
CASE WHEN $axis IS NULL THEN NULL
     WHEN $axis = 'seconds' THEN $duration.micros * 0.000001 + $duration.finer * 0.000000000000000001
     WHEN $axis = 'months' THEN $duration.months
     WHEN $axis = 'gYear' THEN $read_year
     ELSE epoch_us($moment.utc) * 0.000001 + $moment.finer * 0.000000000000000001 END;

-- name: shifted
-- A moment moved by a duration, as values.sql writes it.
{clock: TRY($moment.clock $operator to_months(CAST($duration.months AS INTEGER))
                          $operator to_microseconds($duration.micros)),
 zone: $moment.zone};

-- name: exact_numeral
regexp_replace(CAST($exact AS VARCHAR), '(\.\d+?)0*$$', '\1');

-- name: quotient
-- DuckDB divides decimals as doubles, so divide their digits as integers.
(CAST(CAST(replace(CAST($dividend AS VARCHAR), '.', '') AS HUGEINT) * $shift
      // nullif(CAST(replace(CAST($divisor AS VARCHAR), '.', '') AS HUGEINT), 0) AS DECIMAL(38, 0))
 * $unit);

-- name: width
-- The most digits before and after the point in any integer or decimal of the store.
SELECT coalesce(max(length(split_part(numeral, '.', 1))), 0),
       coalesce(max(length(rtrim(split_part(numeral, '.', 2), '0'))), 0)
FROM (SELECT split_part(ntriples, '"', 2) AS numeral FROM term
      WHERE id & 63 BETWEEN $first AND $last
         OR id & 63 = $ill_typed AND rtrim(split_part(ntriples, '"', 2), '-+.0123456789') = '');

-- name: has_xml
SELECT 1 FROM term WHERE id & 63 = $xml LIMIT 1;

-- name: closure
-- UNION drops the pairs that were found before, so cycles end.
$first
UNION
SELECT reached.origin, edge.target
FROM $name AS reached JOIN $edges AS edge ON edge.origin = reached.target;

-- name: construct
-- As the standard requires, a triple is left out if it has an unbound variable or is not valid RDF.
SELECT DISTINCT subject, predicate, object, template FROM (
$made
) AS made (subject, predicate, object, template)
WHERE NOT starts_with(subject, '"') AND starts_with(predicate, '<') AND object IS NOT NULL
ORDER BY ALL;

-- name: described
SELECT id FROM ($starts) AS start
UNION
SELECT object FROM $name JOIN ($triples) AS triple ON subject = id WHERE object & 63 $blank;
