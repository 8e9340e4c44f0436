-- The built-ins of SWRL. Each entry is `names(sorts of the inputs) -> sort of the result: SQL;`
-- with the inputs as $a, $b, $c... A test has no result. The sorts are those of values.sql.
--
-- A call uses the first entry of its name that fits the values and is not NULL. As an exception,
-- dividing integers or decimals never falls through to floats: by zero it is an error, not INF.
-- `floating` stands for an entry for float and one for double.
-- A `moment` is a dateTime or a part of one. It comes as a count of 10^-18 seconds in UTC.
-- $first and $last are the spellings of the first and the last input.
-- After `...` more inputs may follow, which are taken two at a time.
-- `name.2` runs a built-in backward: it extracts the atom's second argument from the result.
-- `shared` stands for SQL that SPARQL uses too, which compiler/builtins.py names.
-- `regex` stands for SQL that depends on a regular expression; see engine/regex_calls.py.

-- Comparisons, with the operator as $is. Numerals that round to one double are told apart as text.
compare(numeral, numeral):
    CASE WHEN TRY_CAST($a AS DOUBLE) <> TRY_CAST($b AS DOUBLE) OR $a = $b
             THEN TRY_CAST($a AS DOUBLE) $is TRY_CAST($b AS DOUBLE)
         WHEN $a[1] = '-' THEN (strpos($b || '.', '.'), $b) $is (strpos($a || '.', '.'), $a)
         ELSE (strpos($a || '.', '.'), $a) $is (strpos($b || '.', '.'), $b) END;
-- NaN is unequal to everything, and has no order. The database takes it for the greatest number.
compare(floating, floating): coalesce(nullif($a, 'NaN') $is nullif($b, 'NaN'), '$is' = '<>');
compare(plain, plain): $a $is $b;
compare(tagged, tagged): CASE WHEN $a.tag = $b.tag THEN $a.text $is $b.text END;
compare(boolean, boolean): $a $is $b;
-- In a facet, XML Schema's order counts: without a zone, a moment may lie up to 14 hours either way.
compare(moment, moment):
    CASE WHEN split_part($first, '#', -1) = split_part($last, '#', -1) THEN list_transform([$a - $b], lambda gap:
        CASE WHEN $is_facet AND abs(gap) <= 14 * 3600 * $one
                  AND regexp_matches($first, 'Z|[+-]\d\d:') <> regexp_matches($last, 'Z|[+-]\d\d:')
             THEN false ELSE gap $is 0 END)[1] END;
compare(gYear, gYear): $a $is $b;
-- Any two durations are equal or not. They are in order only if both count months or both seconds.
compare(duration, duration):
    CASE WHEN '$is' IN ('=', '<>')
           OR $a.months = 0 AND $b.months = 0 AND NOT contains($first || $last, '#yearMonth')
           OR $a.micros = 0 AND $a.finer = 0 AND $b.micros = 0 AND $b.finer = 0
              AND NOT contains($first || $last, '#dayTime')
         THEN $a $is $b END;

-- Arithmetic. A decimal is a count of 10^-18, and $one is 1.
add(integer, integer, ...) -> integer: $a + $b;
add(decimal, decimal) -> decimal: $a + $b;
add(floating, floating) -> floating: $a + $b;
subtract(integer, integer) -> integer: $a - $b;
subtract(decimal, decimal) -> decimal: $a - $b;
subtract(floating, floating) -> floating: $a - $b;
multiply(integer, integer, ...) -> integer: $a * $b;
multiply(decimal, decimal) -> decimal:
    ($a // $one) * $b + ($a % $one) * ($b // $one) + ($a % $one) * ($b % $one) // $one;
multiply(floating, floating) -> floating: $a * $b;
-- Long division, since the dividend cannot be scaled up first.
divide(decimal, decimal) -> decimal:
    CASE WHEN $b <> 0 THEN list_reduce(
        list_transform(range(19), lambda place: {whole: $a // $b, rest: $a % $b}),
        lambda so_far, digit: {whole: so_far.whole * 10 + so_far.rest * 10 // $b, rest: so_far.rest * 10 % $b}
    ).whole END;
divide(floating, floating) -> floating: $a / $b;
integerDivide(integer, integer) -> integer: $a // nullif($b, 0);
integerDivide(decimal, decimal) -> integer: $a // nullif($b, 0);
integerDivide(floating, floating) -> integer:
    CASE WHEN isfinite($a) AND NOT isnan($b) THEN CAST(trunc($a / nullif($b, 0)) AS HUGEINT) END;
mod(integer, integer) -> integer: $a % nullif($b, 0);
mod(decimal, decimal) -> decimal: $a % nullif($b, 0);
mod(floating, floating) -> floating: $a % $b;
pow(integer, integer) -> integer:
    CASE WHEN $b BETWEEN 0 AND 127 THEN list_reduce(
        list_prepend(1::HUGEINT, list_transform(range($b::INTEGER), lambda factor: $a)),
        lambda product, factor: product * factor) END;
pow(decimal, integer) -> decimal:
    CASE WHEN $b BETWEEN 0 AND 127 THEN list_reduce(
        list_prepend($one, list_transform(range($b::INTEGER), lambda factor: $a)),
        lambda p, f: (p // $one) * f + (p % $one) * (f // $one) + (p % $one) * (f % $one) // $one) END;
pow(double, double) -> double: pow($a, $b);
unaryPlus|add|multiply|ceiling|floor|round|roundHalfToEven(integer) -> integer: $a;
unaryPlus|add|multiply(decimal) -> decimal: $a;
unaryPlus|add|multiply(floating) -> floating: $a;
unaryMinus(integer) -> integer: -$a;
unaryMinus(decimal) -> decimal: -$a;
unaryMinus(floating) -> floating: -$a;
abs(integer) -> integer: abs($a);
abs(decimal) -> decimal: abs($a);
abs(floating) -> floating: abs($a);
ceiling(decimal) -> integer: $a // $one + CAST($a % $one > 0 AS INTEGER);
ceiling(floating) -> floating: ceil($a);
floor(decimal) -> integer: $a // $one - CAST($a % $one < 0 AS INTEGER);
floor(floating) -> floating: floor($a);
round(decimal) -> integer: ($a + $one // 2) // $one - CAST(($a + $one // 2) % $one < 0 AS INTEGER);
round(floating) -> floating: shared;
roundHalfToEven(decimal) -> integer:
    $a // $one + sign($a) * CAST(2 * abs($a % $one) + abs($a // $one % 2) > $one AS INTEGER);
roundHalfToEven(floating) -> floating: round_even(CAST($a AS DOUBLE), 0);
roundHalfToEven(decimal, integer) -> decimal:
    list_transform([CAST(rpad('1', CAST(19 - least($b, 18) AS INTEGER), '0') AS HUGEINT)], lambda unit:
        ($a // unit + sign($a) * CAST(2 * abs($a % unit) + abs($a // unit % 2) > unit AS INTEGER)) * unit)[1];
roundHalfToEven(floating, integer) -> floating: round_even(CAST($a AS DOUBLE), CAST($b AS INTEGER));
-- The database refuses an infinite angle. XPath gives NaN, as infinity less itself does.
sin(double) -> double: CASE WHEN isfinite($a) THEN sin($a) ELSE $a - $a END;
cos(double) -> double: CASE WHEN isfinite($a) THEN cos($a) ELSE $a - $a END;
tan(double) -> double: CASE WHEN isfinite($a) THEN tan($a) ELSE $a - $a END;

booleanNot|booleanNot.2(boolean) -> boolean: NOT $a;

-- Strings
stringEqualIgnoreCase(string, string): lower($a) = lower($b);
contains(string, string): contains($a, $b);
containsIgnoreCase(string, string): contains(lower($a), lower($b));
startsWith(string, string): starts_with($a, $b);
endsWith(string, string): ends_with($a, $b);
matches(string, string): regex;
matches(string, string, string): regex;
stringConcat(literal) -> string: $a;
stringConcat(literal, literal, ...) -> string: $a || $b;
substring(string, double) -> string: shared;
substring(string, double, double) -> string: shared;
stringLength(string) -> integer: length($a);
normalizeSpace(string) -> string: trim(regexp_replace($a, '[ \t\r\n]+', ' ', 'g'), ' ');
upperCase(string) -> string: shared;
lowerCase(string) -> string: shared;
translate(string, string, string) -> string: translate($a, $b, $c);
substringBefore(string, string) -> string: left($a, greatest(strpos($a, $b) - 1, 0));
substringAfter(string, string) -> string:
    CASE WHEN contains($a, $b) THEN $a[strpos($a, $b) + length($b) :] ELSE '' END;
replace(string, string, string) -> string: regex;
replace(string, string, string, string) -> string: regex;
tokenize(string, string) -> strings: regex;
tokenize(string, string, string) -> strings: regex;

-- Dates, times and durations. A duration is a count of months or of microseconds.
yearMonthDuration(integer, integer) -> yearMonthDuration: $a * 12 + $b;
yearMonthDuration.2(yearMonthDuration) -> integer: $a // 12;
yearMonthDuration.3(yearMonthDuration) -> integer: $a % 12;
dayTimeDuration(integer, integer, integer, decimal) -> dayTimeDuration:
    (($a * 24 + $b) * 60 + $c) * 60000000 + $d // 1000000000000;
dayTimeDuration.2(dayTimeDuration) -> integer: $a // 86400000000;
dayTimeDuration.3(dayTimeDuration) -> integer: $a // 3600000000 % 24;
dayTimeDuration.4(dayTimeDuration) -> integer: $a // 60000000 % 60;
dayTimeDuration.5(dayTimeDuration) -> decimal: CAST($a % 60000000 AS HUGEINT) * 1000000000000;
dateTime(integer, integer, integer, integer, integer, double) -> dateTime:
    {clock: CASE WHEN $f < 60 THEN TRY(make_timestamp($a::BIGINT, $b::BIGINT, $c::BIGINT, $d::BIGINT, $e::BIGINT, $f)) END,
     zone: ''};
dateTime(integer, integer, integer, integer, integer, double, string) -> dateTime:
    {clock: CASE WHEN $f < 60 THEN TRY(make_timestamp($a::BIGINT, $b::BIGINT, $c::BIGINT, $d::BIGINT, $e::BIGINT, $f)) END,
     zone: $g};
date(integer, integer, integer) -> date:
    {clock: TRY(make_date($a::BIGINT, $b::BIGINT, $c::BIGINT)), zone: ''};
date(integer, integer, integer, string) -> date:
    {clock: TRY(make_date($a::BIGINT, $b::BIGINT, $c::BIGINT)), zone: $d};
time(integer, integer, double) -> time:
    {clock: CASE WHEN $c < 60 THEN TRY(make_timestamp(1972, 12, 31, $a::BIGINT, $b::BIGINT, $c)) END,
     zone: ''};
time(integer, integer, double, string) -> time:
    {clock: CASE WHEN $c < 60 THEN TRY(make_timestamp(1972, 12, 31, $a::BIGINT, $b::BIGINT, $c)) END,
     zone: $d};
dateTime.2(dateTime) -> integer: year($a.clock);
dateTime.3(dateTime) -> integer: month($a.clock);
dateTime.4(dateTime) -> integer: day($a.clock);
dateTime.5(dateTime) -> integer: hour($a.clock);
dateTime.6(dateTime) -> integer: minute($a.clock);
dateTime.7(dateTime) -> decimal: CAST(microsecond($a.clock) AS HUGEINT) * 1000000000000 + $a.finer;
dateTime.8(dateTime) -> string: $a.zone;
date.2(date) -> integer: year($a.clock);
date.3(date) -> integer: month($a.clock);
date.4(date) -> integer: day($a.clock);
date.5(date) -> string: $a.zone;
time.2(time) -> integer: hour($a.clock);
time.3(time) -> integer: minute($a.clock);
time.4(time) -> decimal: CAST(microsecond($a.clock) AS HUGEINT) * 1000000000000 + $a.finer;
time.5(time) -> string: $a.zone;
addYearMonthDurations(yearMonthDuration, yearMonthDuration, ...) -> yearMonthDuration: $a + $b;
subtractYearMonthDurations(yearMonthDuration, yearMonthDuration) -> yearMonthDuration: $a - $b;
multiplyYearMonthDuration(yearMonthDuration, double) -> yearMonthDuration:
    CASE WHEN isfinite($b) THEN CAST(floor($a * $b + 0.5) AS BIGINT) END;
divideYearMonthDuration|divideYearMonthDurations(yearMonthDuration, double) -> yearMonthDuration:
    CASE WHEN NOT isnan($b) THEN CAST(floor($a / nullif($b, 0) + 0.5) AS BIGINT) END;
addDayTimeDurations(dayTimeDuration, dayTimeDuration, ...) -> dayTimeDuration: $a + $b;
subtractDayTimeDurations(dayTimeDuration, dayTimeDuration) -> dayTimeDuration: $a - $b;
multiplyDayTimeDuration|multiplyDayTimeDurations(dayTimeDuration, double) -> dayTimeDuration:
    CASE WHEN isfinite($b) THEN CAST($a * $b AS BIGINT) END;
divideDayTimeDuration(dayTimeDuration, double) -> dayTimeDuration:
    CASE WHEN NOT isnan($b) THEN CAST($a / nullif($b, 0) AS BIGINT) END;
subtractDates(date, date) -> dayTimeDuration: epoch_us($a.utc) - epoch_us($b.utc);
subtractTimes(time, time) -> dayTimeDuration: epoch_us($a.utc) - epoch_us($b.utc);
subtractDateTimesYieldingDayTimeDuration(dateTime, dateTime) -> dayTimeDuration:
    epoch_us($a.utc) - epoch_us($b.utc);
subtractDateTimesYieldingYearMonthDuration(dateTime, dateTime) -> yearMonthDuration:
    date_sub('month', $b.utc, $a.utc);
addYearMonthDurationToDateTime(dateTime, yearMonthDuration) -> dateTime:
    {clock: $a.clock + to_months($b::INTEGER), zone: $a.zone};
subtractYearMonthDurationFromDateTime(dateTime, yearMonthDuration) -> dateTime:
    {clock: $a.clock - to_months($b::INTEGER), zone: $a.zone};
addYearMonthDurationToDate(date, yearMonthDuration) -> date:
    {clock: $a.clock + to_months($b::INTEGER), zone: $a.zone};
subtractYearMonthDurationFromDate(date, yearMonthDuration) -> date:
    {clock: $a.clock - to_months($b::INTEGER), zone: $a.zone};
addDayTimeDurationToDateTime(dateTime, dayTimeDuration) -> dateTime:
    {clock: $a.clock + to_microseconds($b), zone: $a.zone};
subtractDayTimeDurationFromDateTime(dateTime, dayTimeDuration) -> dateTime:
    {clock: $a.clock - to_microseconds($b), zone: $a.zone};
addDayTimeDurationToDate(date, dayTimeDuration) -> date:
    {clock: $a.clock + to_microseconds($b), zone: $a.zone};
subtractDayTimeDurationFromDate(date, dayTimeDuration) -> date:
    {clock: $a.clock - to_microseconds($b), zone: $a.zone};
addDayTimeDurationToTime(time, dayTimeDuration) -> time:
    {clock: $a.clock + to_microseconds($b), zone: $a.zone};
subtractDayTimeDurationFromTime(time, dayTimeDuration) -> time:
    {clock: $a.clock - to_microseconds($b), zone: $a.zone};

-- URIs, by RFC 3986. Each part of a `uri` keeps its delimiter, so that absent differs from empty.
-- A part must not run into the next: so a path after a host starts with a slash, an IPv6 address
-- has brackets, and a delimiter inside a part is percent-encoded. A port needs a host.
anyURI(literal, literal, literal, literal, literal, literal) -> anyURI:
    CASE WHEN regexp_full_match($a, '([A-Za-z][A-Za-z0-9+.-]*)?') AND NOT regexp_matches($b, '[/?#]')
              AND regexp_full_match($c, '\d*') AND ($b <> '' OR $c = '')
    THEN concat(
        nullif($a, '') || ':',
        CASE WHEN regexp_full_match($b, '[0-9A-Fa-f]*:[0-9A-Fa-f]*:[0-9A-Fa-f:.]*') THEN '//[' || $b || ']'
             WHEN $b <> '' OR starts_with($d, '//') THEN '//' || $b END,
        ':' || nullif($c, ''),
        CASE WHEN $b <> '' AND $d <> '' AND NOT starts_with($d, '/') THEN '/'
             WHEN $a || $b = '' AND regexp_matches($d, '^[^/]*:') THEN './' END,
        replace(replace($d, '?', '%3F'), '#', '%23'),
        '?' || nullif(replace($e, '#', '%23'), ''), '#' || nullif(replace($f, '#', '%23'), '')) END;
anyURI.2(uri) -> string: $a.scheme[:-2];
anyURI.3(uri) -> string: regexp_replace($a.authority[3:], ':\d*$$', '');
anyURI.4(uri) -> string: regexp_extract($a.authority, ':(\d*)$$', 1);
anyURI.5(uri) -> string: $a.path;
anyURI.6(uri) -> string: $a.query[2:];
anyURI.7(uri) -> string: $a.fragment[2:];
resolveURI(uri, uri) -> anyURI:
    CASE WHEN $a.scheme <> '' THEN $a.scheme || $a.authority
         ELSE nullif($b.scheme, '') || coalesce(nullif($a.authority, ''), $b.authority) END
    || list_reduce(string_split(regexp_replace(
           CASE WHEN $a.scheme || $a.authority <> '' OR $a.path[1] = '/' THEN $a.path
                WHEN $a.path = '' THEN $b.path
                WHEN $b.path = '' THEN '/' || $a.path
                ELSE regexp_replace($b.path, '[^/]*$$', '') || $a.path END,
           '(/\.\.?)$$', '\1/'), '/'),
       lambda path, step: CASE step WHEN '.' THEN path WHEN '..' THEN regexp_replace(path, '/[^/]*$$', '')
                                    ELSE path || '/' || step END)
    || CASE WHEN $a.scheme || $a.authority || $a.path || $a.query = '' THEN $b.query ELSE $a.query END
    || $a.fragment;

-- Facets of data ranges
facet.length(string, integer): length($a) $is $b;
facet.length(hexBinary, integer): length($a) // 2 $is $b;
facet.length(base64Binary, integer): length(rtrim($a, '=')) * 3 // 4 $is $b;
facet.langRange(tagged, string): $b = '*' OR starts_with(lower($a.tag || '-'), lower($b || '-'));
facet.langRange(plain, string): false;
