-- The value of each literal, as its kind (see model/kinds.py) and its canonical spelling.
-- Text stays in its N-Triples escapes throughout, since each text has one escaped form.
--
-- Each family of datatypes reads `text`, or `token` without the blanks around it, and gives the
-- canonical `content` (NULL if the text is ill-formed), its `cell`, and the `suffix` to spell it with.
-- A cell is a kind of literal: one part of the partition of the datatypes' value spaces.
-- `|>` is our own mark, which wraps a new SELECT around the previous one. Within a single SELECT,
-- DuckDB would evaluate a column's expression again at each use.

-- name: resources
SELECT ntriples,
       CASE WHEN starts_with(ntriples, '<') THEN $IRI
            WHEN NOT regexp_full_match(ntriples, '_:[ela][0-9a-f]{24}') THEN $BLANK
            ELSE CASE ntriples[3] WHEN 'e' THEN $EXPRESSION WHEN 'l' THEN $LIST ELSE $AXIOM END
       END AS kind,
       ntriples AS canonical
FROM $spellings WHERE suffix IS NULL;

-- name: as_written
SELECT ntriples, $kind AS kind, ntriples AS canonical FROM $spellings WHERE $suffixes;

-- name: tokens
SELECT ntriples, ntriples[2 : -length(suffix) - 2] AS text,
       regexp_replace(text, '^( |\\[nrt])+|( |\\[nrt])+$$', '', 'g') AS token
FROM $spellings WHERE $suffixes;

-- name: by_value
SELECT ntriples,
       CASE WHEN content IS NULL OR ($value_space >> cell) & 1 = 0 THEN $ILL_TYPED ELSE cell END AS kind,
       CASE WHEN kind = $ILL_TYPED THEN ntriples ELSE '"' || content || '"' || suffix END AS canonical
FROM ($values);

-- name: string_cell
CASE WHEN contains(content, '\') AND regexp_matches(replace(content, '\\', ''), '\\[nrt]')
         THEN $STRING
     WHEN starts_with(content, ' ') OR ends_with(content, ' ') OR contains(content, '  ')
         THEN $NORMALIZED_STRING
     WHEN NOT regexp_full_match(content, '[-.0-9:A-Z_a-z\x{B7}\x{C0}-\x{D6}\x{D8}-\x{F6}'
         || '\x{F8}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}\x{203F}\x{2040}\x{2070}-\x{218F}'
         || '\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}'
         || '\x{10000}-\x{EFFFF}]+') THEN $TOKEN
     WHEN regexp_matches(content, '^[-.0-9\x{B7}\x{300}-\x{36F}\x{203F}\x{2040}]') THEN $NMTOKEN
     WHEN contains(content, ':') THEN $NAME
     WHEN regexp_full_match(content, '[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*') THEN $LANGUAGE
     ELSE $NCNAME END;

-- name: string
text AS content
|> $string_cell AS cell, '' AS suffix;

-- name: PlainLiteral
CASE WHEN regexp_matches(text, '@([A-Za-z]+(-[A-Za-z0-9]+)*)?$$')
     THEN regexp_replace(text, '@[^@]*$$', '') END AS content
|> CASE WHEN ends_with(text, '@') THEN $string_cell ELSE $LANG_STRING END AS cell,
lower(regexp_extract(text, '@[^@]+$$')) AS suffix;

-- name: decimal
CASE WHEN regexp_full_match(token, '$numeral') THEN regexp_replace(
    CASE WHEN starts_with(token, '-') THEN '-' ELSE '' END
    || coalesce(nullif(ltrim(split_part(token, '.', 1), '+-0'), ''), '0')
    || rtrim('.' || rtrim(split_part(token, '.', 2), '0'), '.'), '^-0$$', '0') END AS content
|> coalesce(TRY_CAST(content AS HUGEINT), TRY_CAST(content[:30] AS HUGEINT)) AS whole
|> CASE WHEN contains(content, '.') THEN $FRACTION $integer_cells ELSE $last_integer_cell END AS cell,
CASE WHEN contains(content, '.') THEN '^^<${xsd}decimal>' ELSE '^^<${xsd}integer>' END AS suffix;

-- name: floating
CASE WHEN token IN ('INF', '-INF', 'NaN') THEN token
     WHEN token = '+INF' THEN 'INF'
     WHEN regexp_full_match(token, '[+-]?(\d+(\.\d*)?|\.\d+)([Ee][+-]?\d+)?')
         THEN replace(CAST(TRY_CAST(token AS $name) AS VARCHAR), 'inf', 'INF') END AS content
|> $own_cell AS cell, '^^<$xsd$name>' AS suffix;

-- name: boolean
CASE WHEN token IN ('true', '1') THEN 'true' WHEN token IN ('false', '0') THEN 'false' END AS content
|> $own_cell AS cell, '^^<$xsd$name>' AS suffix;

-- name: dateTime
CASE WHEN regexp_full_match(token, '-?([1-9]\d{3,}|0\d{3})-\d\d-\d\dT'
              || '(([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?|24:00:00(\.0+)?)'
              || '(Z|[+-]((0\d|1[0-3]):[0-5]\d|14:00))?')
          -- The calendar repeats every 400 years, so the year's last four digits tell.
          AND TRY_CAST('1' || right(split_part(token, 'T', 1), 10) AS DATE) IS NOT NULL
     THEN regexp_replace(regexp_replace(regexp_replace(
         -- 24:00:00 is the start of the next day.
         CASE WHEN contains(token, '-12-31T24')
              THEN coalesce(list_transform(
                       [TRY(CAST(split_part(token, '-12-31T', 1) AS BIGINT) + 1)],
                       lambda year: printf(CASE WHEN year < 0 THEN '%05d' ELSE '%04d' END, year))[1]
                   || '-01-01T00' || split_part(token, 'T24', 2), token)
              WHEN contains(token, 'T24')
              THEN split_part(token, 'T', 1)[:-7]
                   || strftime(CAST('1' || right(split_part(token, 'T', 1), 10) AS DATE) + 1, '-%m-%d')
                   || 'T00' || split_part(token, 'T24', 2)
              ELSE token END,
         '(\.\d*?)0*(Z|[+-].*|)$$', '\1\2'), '\.(Z|[+-].*|)$$', '\1'), '[+-]00:00$$', 'Z')
END AS content
|> CASE WHEN regexp_matches(content, 'T.*[Z+-]') THEN $DATE_TIME_STAMP ELSE $DATE_TIME END AS cell,
'^^<${xsd}dateTime>' AS suffix;

-- name: hexBinary
CASE WHEN regexp_full_match(token, '([0-9A-Fa-f]{2})*') THEN upper(token) END AS content
|> $own_cell AS cell, '^^<$xsd$name>' AS suffix;

-- name: base64Binary
regexp_replace(token, ' |\\[nrt]', '', 'g') AS packed
|> CASE WHEN regexp_full_match(packed, '$base64') THEN packed END AS content
|> $own_cell AS cell, '^^<$xsd$name>' AS suffix;
