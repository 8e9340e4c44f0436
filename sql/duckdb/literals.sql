-- The value of each literal, as its kind (see model/kinds.py) and its canonical spelling.
-- Text stays in its N-Triples escapes throughout, since each text has one escaped form.

-- name: classify
WITH split AS (
    SELECT ntriples,
           CASE WHEN ends_with(ntriples, '"') THEN ''
                ELSE regexp_extract(ntriples, '"([^"]*)$$', 1) END AS suffix
    FROM $spellings WHERE starts_with(ntriples, '"')
), typed AS (
    SELECT ntriples, ntriples[2 : -length(suffix) - 2] AS text,
           CASE WHEN suffix = '' THEN 'xsd:string'
                WHEN starts_with(suffix, '@') THEN 'rdf:langString'
                WHEN starts_with(suffix, '^^<$xsd') THEN replace(suffix[: -2], '^^<$xsd', 'xsd:')
                WHEN starts_with(suffix, '^^<$rdf') THEN replace(suffix[: -2], '^^<$rdf', 'rdf:')
                ELSE suffix END AS datatype
    FROM split
), spaced AS (
    SELECT *, CASE datatype $value_spaces END AS value_space,
           CASE WHEN datatype IN ('xsd:string', 'rdf:langString') THEN text
                ELSE regexp_replace(text, '^( |\\[nrt])+|( |\\[nrt])+$$', '', 'g') END AS token
    FROM typed
), valued AS (
    -- `content` is NULL for text that the datatype cannot read.
    SELECT ntriples, value_space,
        CASE WHEN value_space IS NULL THEN 'unknown'
             WHEN datatype = 'rdf:langString' THEN 'langString'
             WHEN datatype = 'rdf:PlainLiteral' AND NOT ends_with(text, '@') THEN 'tagged'
             WHEN (value_space >> $LANGUAGE) & 1 = 1 THEN 'string'
             WHEN value_space < (CAST(1 AS BIGINT) << $FLOAT) THEN 'decimal'
             WHEN datatype = 'xsd:dateTimeStamp' THEN 'dateTime'
             ELSE datatype[5:] END AS family,
        CASE family
            WHEN 'string' THEN CASE WHEN datatype = 'rdf:PlainLiteral' THEN text[: -2] ELSE text END
            WHEN 'tagged' THEN CASE WHEN regexp_matches(text, '@[A-Za-z]+(-[A-Za-z0-9]+)*$$') THEN
                '"' || regexp_replace(text, '@[^@]*$$', '') || '"'
                    || lower(regexp_extract(text, '@[^@]*$$')) END
            WHEN 'decimal' THEN CASE
                WHEN regexp_full_match(token, '0|-?[1-9]\d*') THEN token
                WHEN regexp_full_match(token, '[+-]?\d+') OR datatype = 'xsd:decimal'
                     AND regexp_full_match(token, '[+-]?(\d+\.\d*|\.\d+)') THEN
                regexp_replace(
                    CASE WHEN starts_with(token, '-') THEN '-' ELSE '' END
                    || coalesce(nullif(ltrim(split_part(token, '.', 1), '+-0'), ''), '0')
                    || rtrim('.' || rtrim(split_part(token, '.', 2), '0'), '.'),
                    '^-0$$', '0') END
            WHEN 'boolean' THEN
                CASE WHEN token IN ('true', '1') THEN 'true'
                     WHEN token IN ('false', '0') THEN 'false' END
            WHEN 'dateTime' THEN CASE
                WHEN regexp_full_match(token, '-?([1-9]\d{3,}|0\d{3})-\d\d-\d\dT'
                         || '(([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?|24:00:00(\.0+)?)'
                         || '(Z|[+-]((0\d|1[0-3]):[0-5]\d|14:00))?')
                     -- The calendar repeats every 400 years, so the last four digits tell.
                     AND TRY_CAST('1' || right(split_part(token, 'T', 1), 10) AS DATE) IS NOT NULL
                THEN regexp_replace(regexp_replace(regexp_replace(
                    CASE WHEN contains(token, 'T24') AND token[5] = '-' AND token >= '0001' THEN
                        strftime(CAST(token[:10] AS DATE) + 1, '%Y-%m-%d') || 'T00' || token[14:]
                        ELSE token END,
                    '(\.\d*?)0*(Z|[+-].*|)$$', '\1\2'), '\.(Z|[+-].*|)$$', '\1'),
                    '[+-]00:00$$', 'Z') END
            WHEN 'hexBinary' THEN
                CASE WHEN regexp_full_match(token, '([0-9A-Fa-f]{2})*') THEN upper(token) END
            WHEN 'base64Binary' THEN
                CASE WHEN regexp_full_match(regexp_replace(token, ' |\\[nrt]', '', 'g'),
                         '([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}[AEIMQUYcgkosw048]=|[A-Za-z0-9+/][AQgw]==)?')
                     THEN regexp_replace(token, ' |\\[nrt]', '', 'g') END
            ELSE CASE
                WHEN family NOT IN ('float', 'double') THEN text
                WHEN token IN ('INF', '-INF', 'NaN') THEN token
                WHEN token = '+INF' THEN 'INF'
                WHEN regexp_full_match(token, '[+-]?(\d+(\.\d*)?|\.\d+)([Ee][+-]?\d+)?') THEN
                    replace(CASE WHEN family = 'float' THEN CAST(TRY_CAST(token AS FLOAT) AS VARCHAR)
                                 ELSE CAST(TRY_CAST(token AS DOUBLE) AS VARCHAR) END, 'inf', 'INF')
                END
        END AS content
    FROM spaced
), celled AS (
    SELECT *,
        CASE WHEN family = 'decimal' THEN coalesce(
            TRY_CAST(content AS HUGEINT),
            CAST(CASE WHEN starts_with(content, '-') THEN -1e30 ELSE 1e30 END AS HUGEINT)) END AS whole,
        CASE WHEN content IS NULL THEN $ILL_TYPED ELSE CASE family
            WHEN 'string' THEN CASE
                WHEN contains(content, '\') AND regexp_matches(replace(content, '\\', ''), '\\[nrt]')
                    THEN $STRING
                WHEN starts_with(content, ' ') OR ends_with(content, ' ') OR contains(content, '  ')
                    THEN $NORMALIZED_STRING
                WHEN NOT regexp_full_match(content, '[-.0-9:A-Z_a-z\x{B7}\x{C0}-\x{D6}\x{D8}-\x{F6}'
                    || '\x{F8}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}\x{203F}\x{2040}\x{2070}-\x{218F}'
                    || '\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}'
                    || '\x{10000}-\x{EFFFF}]+') THEN $TOKEN
                WHEN regexp_matches(content, '^[-.0-9\x{B7}\x{300}-\x{36F}\x{203F}\x{2040}]')
                    THEN $NMTOKEN
                WHEN contains(content, ':') THEN $NAME
                WHEN regexp_full_match(content, '[a-zA-Z]{1,8}(-[a-zA-Z0-9]{1,8})*') THEN $LANGUAGE
                ELSE $NCNAME END
            WHEN 'decimal' THEN
                CASE WHEN contains(content, '.') THEN $FRACTION $integer_cells
                     ELSE $last_integer_cell END
            WHEN 'dateTime' THEN
                CASE WHEN regexp_matches(content, 'T.*[Z+-]') THEN $DATE_TIME_STAMP
                     ELSE $DATE_TIME END
            WHEN 'langString' THEN $LANG_STRING WHEN 'tagged' THEN $LANG_STRING
            WHEN 'float' THEN $FLOAT WHEN 'double' THEN $DOUBLE WHEN 'boolean' THEN $BOOLEAN
            WHEN 'anyURI' THEN $ANY_URI WHEN 'XMLLiteral' THEN $XML
            WHEN 'hexBinary' THEN $HEX_BINARY WHEN 'base64Binary' THEN $BASE64_BINARY
            ELSE $UNKNOWN END
        END AS cell
    FROM valued
)
SELECT ntriples, CASE WHEN (value_space >> cell) & 1 = 0 THEN $ILL_TYPED ELSE cell END AS kind,
       CASE WHEN kind >= $UNKNOWN OR family IN ('langString', 'XMLLiteral') THEN ntriples
            WHEN family = 'tagged' THEN content
            WHEN family = 'string' THEN '"' || content || '"'
            WHEN kind < $FRACTION THEN '"' || content || '"^^<${xsd}integer>'
            ELSE '"' || content || '"^^<$xsd' || family || '>' END AS canonical
FROM celled
UNION ALL
SELECT ntriples,
       CASE WHEN starts_with(ntriples, '<') THEN $IRI
            WHEN NOT regexp_full_match(ntriples, '_:[ela][0-9a-f]{24}') THEN $BLANK
            ELSE CASE ntriples[3] WHEN 'e' THEN $EXPRESSION WHEN 'l' THEN $LIST ELSE $AXIOM END END,
       ntriples
FROM $spellings WHERE NOT starts_with(ntriples, '"');
