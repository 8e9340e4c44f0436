-- The sorts of value that built-ins take and give. A value travels as its canonical N-Triples
-- spelling. `read_` makes a SQL value of its $text, or NULL; `write_` makes the spelling of $x.
-- SPARQL reads dates, times and durations with the same SQL, and shares the functions on strings.

-- name: text
-- The text of a literal whose spelling may have escapes.
CASE WHEN contains($x, '\') THEN json_extract_string(regexp_extract($x, '^".*"'), '$$')
     ELSE split_part($x, '"', 2) END;

-- name: read_integer
CAST($text AS HUGEINT);

-- name: write_unescaped
-- For the sorts whose text never needs an escape.
'"' || $x || '"^^<$xsd$sort>';

-- name: read_decimal
-- In units of 10^-18, since the database's own decimals cannot be multiplied at that scale.
CAST(replace(CAST(CAST($text AS DECIMAL(38, 18)) AS VARCHAR), '.', '') AS HUGEINT);

-- name: write_decimal
'"' || CASE WHEN $x < 0 THEN '-' ELSE '' END || abs($x) // $one
|| CASE WHEN $x % $one = 0 THEN '"^^<${xsd}integer>'
        ELSE '.' || rtrim(lpad(CAST(abs($x) % $one AS VARCHAR), 18, '0'), '0') || '"^^<${xsd}decimal>' END;

-- name: real_numeral
replace(replace(replace(CAST($real AS VARCHAR), 'inf', 'INF'), '-nan', 'nan'), 'nan', 'NaN');

-- name: read_float
TRY_CAST($text AS FLOAT);

-- name: read_double
-- A float keeps its value when it is promoted, so the float 0.1 is not the double 0.1.
CASE WHEN ends_with($spelling, 'float>') THEN CAST(TRY_CAST($text AS FLOAT) AS DOUBLE)
     ELSE TRY_CAST($text AS DOUBLE) END;

-- name: read_boolean
$text = 'true';

-- name: read_tagged
{text: $text, tag: regexp_extract($spelling, '[^@]*$$')};

-- name: read_uri
regexp_extract($text, '^([^:/?#]+:|)(//[^/?#]*|)([^?#]*)(\?[^#]*|)(.*)',
               ['scheme', 'authority', 'path', 'query', 'fragment']);

-- name: write_string
replace(replace(replace(CAST(to_json($x) AS VARCHAR),
    chr(127), '\u007F'), chr(65534), '\uFFFE'), chr(65535), '\uFFFF');

-- name: write_anyURI
CAST(to_json($x) AS VARCHAR) || '^^<${xsd}anyURI>';

-- name: zone_minutes
CASE WHEN strlen($zone) < 2 THEN 0
     ELSE CAST($zone[:3] AS INTEGER) * 60 + CAST($zone[1] || $zone[5:] AS INTEGER) END;

-- name: finer
-- The digits of a second that are below a microsecond, in units of 10^-18 seconds. They follow the
-- first $skipped characters of the text.
CASE WHEN strlen($text) > $skipped THEN CAST(rpad($text[$skipped + 1 :], 12, '0') AS BIGINT) ELSE 0 END;

-- name: fields
-- The fields of a dateTime, or of a part of one such as a date. A missing field is empty, and all
-- are empty if the text is ill-formed.
regexp_extract($text, '^\s*$shape\s*$$', ['year', 'month', 'day', 'time', 'zone']);

-- name: read_moment
-- A dateTime or a part of one, as its local time (`clock`), its zone, and its time in UTC. No zone
-- counts as UTC. Missing fields are taken from the start of a leap year. 24:00:00 is the start of
-- the next day, or in an xsd:time, of the same day.
list_transform([$fields], lambda m:
    list_transform([TRY_CAST(CASE
        WHEN m.day <> '' AND m.time <> '' THEN concat(m.year, '-', m.month, '-', m.day, 'T', m.time)
        WHEN m.time <> '' THEN '1972-01-01T' || CASE WHEN m.time < '24' THEN m.time ELSE '00:00:00' END
        WHEN m.year <> '' OR m.month <> '' OR m.day <> '' THEN concat_ws('-',
            coalesce(nullif(m.year, ''), '1972'), coalesce(nullif(m.month, ''), '01'),
            coalesce(nullif(m.day, ''), '01'))
    END AS TIMESTAMP)], lambda clock:
        CASE WHEN clock IS NOT NULL THEN {
            clock: clock, zone: m.zone, utc: clock - to_minutes($zone_minutes), finer: $finer
        } END)[1])[1];

-- name: write_moment
'"' || $year || regexp_replace(strftime($x.clock, '$format'), '\.0*$$|(\.\d*?)0*$$', '\1')
|| CASE WHEN $x.zone IN ('+00:00', '-00:00') THEN 'Z'
        WHEN regexp_full_match($x.zone, '$zone|') THEN $x.zone END
|| '"^^<$xsd$sort>';

-- name: write_year
CASE WHEN $year BETWEEN 0 AND 99999 THEN printf('%04d', $year)
     WHEN $year BETWEEN -99999 AND -1 THEN printf('%05d', $year) END;

-- name: read_gYear
-- A number that orders years by the instant at which they start. It is not bound to the calendar's
-- range, since years alone are also used for geological time.
list_transform([regexp_extract($text, '^\s*(-?(?:[1-9]\d{3,13}|0\d{3}))($zone|)\s*$$', ['year', 'zone'])],
    lambda m: TRY_CAST(m.year AS BIGINT) * 10000 - $zone_minutes)[1];

-- name: read_duration
-- Months, microseconds and what is finer. NULL if it is ill-formed for its $datatype, or too long.
TRY(list_transform([regexp_extract($text,
    '^\s*(-?)P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:(T)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)(?:\.(\d+))?S)?)?\s*$$',
    ['sign', 'y', 'mo', 'd', 't', 'h', 'mi', 's', 'fraction'])], lambda p:
    CASE WHEN p.y || p.mo || p.d || p.t = '' OR p.t || p.h || p.mi || p.s = 'T'
           OR p.y || p.mo <> '' AND ends_with($datatype, 'dayTimeDuration$end')
           OR p.d || p.t <> '' AND ends_with($datatype, 'yearMonthDuration$end') THEN NULL
    ELSE {
        months: CAST(p.sign || '1' AS BIGINT) * (('0' || p.y)::BIGINT * 12 + ('0' || p.mo)::BIGINT),
        micros: CAST(p.sign || '1' AS BIGINT) * (
            ((('0' || p.d)::BIGINT * 24 + ('0' || p.h)::BIGINT) * 60 + ('0' || p.mi)::BIGINT) * 60000000
            + (p.s || rpad(p.fraction[:6], 6, '0'))::BIGINT),
        finer: CAST(p.sign || '1' AS BIGINT) * $finer
    } END)[1]);

-- name: read_yearMonthDuration
list_transform([$duration], lambda d: CASE WHEN d.micros = 0 AND d.finer = 0 THEN d.months END)[1];

-- name: write_yearMonthDuration
CASE WHEN $x = 0 THEN '"P0M' WHEN $x IS NOT NULL THEN concat(
    '"', CASE WHEN $x < 0 THEN '-' END, 'P',
    nullif(abs($x) // 12, 0) || 'Y', nullif(abs($x) % 12, 0) || 'M')
END || '"^^<$xsd$sort>';

-- name: read_dayTimeDuration
list_transform([$duration], lambda d: CASE WHEN d.months = 0 THEN d.micros END)[1];

-- name: write_dayTimeDuration
CASE WHEN $x = 0 THEN '"PT0S' WHEN $x IS NOT NULL THEN rtrim(concat(
    '"', CASE WHEN $x < 0 THEN '-' END, 'P', nullif(abs($x) // 86400000000, 0) || 'D', 'T',
    nullif(abs($x) // 3600000000 % 24, 0) || 'H', nullif(abs($x) // 60000000 % 60, 0) || 'M',
    CASE WHEN $x % 60000000 <> 0 THEN abs($x) // 1000000 % 60
        || rtrim(rtrim('.' || lpad(CAST(abs($x) % 1000000 AS VARCHAR), 6, '0'), '0'), '.') || 'S' END
), 'T') END || '"^^<$xsd$sort>';

-- name: lower
-- DuckDB maps one letter to one letter. But the lower case of İ is two code points, and a sigma has
-- a form of its own at the end of a word.
lower(CASE WHEN strlen($text) = length($text) THEN $text ELSE regexp_replace(
    replace($text, 'İ', 'i' || chr(775)),
    '([\p{Lu}\p{Ll}\p{Lt}][\p{Mn}''.:]*)Σ([\p{Mn}''.:]*(?:[^\p{Lu}\p{Ll}\p{Lt}\p{Mn}''.:]|\z))', '\1ς\2', 'g')
END);

-- name: upper
-- DuckDB maps letter to letter, but some have several for their upper case.
CASE WHEN strlen($text) = length($text) THEN upper($text)
     ELSE array_to_string(list_transform(string_split($text, ''),
         lambda letter: coalesce(MAP {$longer}[letter], upper(letter))), '') END;

-- name: substring
-- The characters from place `first` up to place `after`. Either may lie outside the text.
CASE WHEN $text IS NULL OR $first + $after IS NULL THEN NULL
     WHEN isnan($first) OR isnan($after) OR $after <= greatest($first, 1) THEN ''
     ELSE $text[CAST(least(greatest($first, 1), 1e9) AS BIGINT) : CAST(least($after, 1e9) AS BIGINT) - 1]
END;

-- name: spelled
-- Each row with the spelling of one of its terms, or NULL for an ill-typed literal. That test reads
-- the row's id, not the dictionary's, so that the planner cannot push a built-in down into the scan
-- of the dictionary, where it would run on every term.
SELECT found.*, CASE WHEN $kind <> $ill_typed THEN term.ntriples END AS $column
FROM term JOIN ($rows) AS found ON term.id = found.$variable;

-- name: kind
-- The kind of a value that a built-in has just made, which has no id yet.
CASE regexp_extract($spelling, '"(\^\^<[^"]*|@|)[\w-]*$$', 1)
    WHEN '' THEN list_transform([$spelling[2:-2]], lambda content: $string_cell)[1]
    WHEN '^^<${xsd}integer>' THEN list_transform([TRY_CAST(split_part($spelling, '"', 2) AS HUGEINT)],
        lambda whole: CASE $integer_cells ELSE $last_integer_cell END)[1]
    WHEN '^^<${xsd}dateTime>'
        THEN CASE WHEN regexp_matches($spelling, 'T.*[Z+-].*"') THEN $DATE_TIME_STAMP ELSE $DATE_TIME END
    WHEN '^^<${xsd}decimal>' THEN $FRACTION WHEN '^^<${xsd}float>' THEN $FLOAT
    WHEN '^^<${xsd}double>' THEN $DOUBLE WHEN '^^<${xsd}boolean>' THEN $BOOLEAN
    WHEN '^^<${xsd}anyURI>' THEN $ANY_URI WHEN '^^<${xsd}hexBinary>' THEN $HEX_BINARY
    WHEN '@' THEN $LANG_STRING ELSE $UNKNOWN END;
