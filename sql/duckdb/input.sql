-- Staging: reading files and Python values into scratch tables of text, and naming blank nodes.
-- Until it has its final name, a blank node's label ends in its document's number, as in `_:x 3`.

-- name: upload
SELECT $columns FROM (SELECT unnest(from_json(?, '[["VARCHAR"]]')) AS cells);

-- name: among
$column IN (SELECT CAST(unnest(string_split('$numbers', ',')) AS BIGINT));

-- name: split_lines
-- Plain N-Triples has no tab, so each line is one column.
-- A line that is not shaped as a triple gets the empty object, which no check lets pass.
SELECT document, words[1] AS subject, words[2] AS predicate,
       CASE WHEN words[-1] <> '.' OR len(words) < 4 OR starts_with(line, '"')
                 OR NOT starts_with(words[2], '<') THEN ''
            WHEN len(words) = 4 THEN words[3]
            ELSE line[length(words[1]) + length(words[2]) + 3 : -3] END AS object,
       CAST(NULL AS VARCHAR) AS graph, has_blank
FROM (
    SELECT CAST(file_index AS INTEGER) AS document, line, string_split(line, ' ') AS words,
           contains(line, '_:') AS has_blank
    FROM read_csv([$files], columns = {'line': 'VARCHAR'}, header = false, auto_detect = false,
                  delim = '\t', quote = '', escape = '', compression = 'none',
                  hive_partitioning = false, max_line_size = $longest_line,
                  buffer_size = $longest_line + 1000)
    WHERE line <> '' AND NOT starts_with(line, '#')
);

-- name: no_lines
SELECT 0 AS document, '' AS subject, '' AS predicate, '' AS object, '' AS graph,
       false AS has_blank
WHERE false;

-- name: split_graphs
SELECT document, subject, predicate,
       CASE WHEN name = '' THEN object ELSE object[: -length(name) - 2] END AS object,
       nullif(name, '') AS graph, has_blank
FROM (
    SELECT *, CASE WHEN document IN ($documents)
                   THEN regexp_extract(object, ' ([<_][^ "]*)$$', 1) ELSE '' END AS name
    FROM ($lines)
);

-- name: spellings
-- Each term; whether it is a predicate; and if so, how many of its lines may have a blank node.
SELECT ntriples, bool_or(is_predicate) AS is_predicate,
       count(*) FILTER (WHERE is_predicate AND has_blank) AS blank_lines
FROM (SELECT unnest([$columns]) AS ntriples, unnest([false, true]) AS is_predicate, has_blank FROM $line)
WHERE ntriples IS NOT NULL GROUP BY ntriples;

-- name: many_spellings
-- The same: quicker on a large input, and slower to start.
SELECT coalesce($columns) AS ntriples, count(predicate) > 0 AS is_predicate,
       sum(blank_lines) FILTER (WHERE predicate IS NOT NULL) AS blank_lines
FROM (SELECT $columns, count_if(has_blank) AS blank_lines FROM $line GROUP BY GROUPING SETS ($columns))
WHERE coalesce($columns) IS NOT NULL GROUP BY 1;

-- name: odd_spellings
-- The terms that may be invalid, or that the parser would spell differently.
SELECT ntriples FROM $spelling
WHERE NOT regexp_full_match(ntriples, $plain)
   OR ends_with(ntriples, '^^<$string>')
   OR ends_with(ntriples, '^^<${rdf}langString>')
   OR ends_with(ntriples, '^^<${rdf}dirLangString>');

-- name: odd_documents
SELECT DISTINCT document FROM $line
WHERE document IN ($documents)
  AND (subject IN (FROM $odd) OR predicate IN (FROM $odd) OR object IN (FROM $odd));

-- name: blank_lines
SELECT row_number() OVER () AS line, document, predicate,
       CASE WHEN starts_with(subject, '_:') THEN subject || ' ' || document ELSE subject END
           AS subject,
       CASE WHEN starts_with(object, '_:') THEN object || ' ' || document ELSE object END AS object,
       CASE WHEN starts_with(graph, '_:') THEN graph || ' ' || document ELSE graph END AS graph
-- The limit ends the scan at the last one, which is early where the ontology precedes the data.
FROM $line WHERE has_blank LIMIT $count;

-- name: overlong_lists
-- If a document's lists are too long on average, then one is too long, and none need be walked.
SELECT document FROM $blank_line WHERE predicate = '$rest' GROUP BY document
HAVING count(*) > $most * greatest(1, count(*) FILTER (WHERE object = '$nil'));

-- name: structural
-- A node that a store has named as an individual stays one, even if it is the cell of a list.
SELECT DISTINCT subject, predicate, object FROM $blank_line
WHERE starts_with(subject, '_:') AND NOT regexp_matches(subject, '^_:b[0-9a-f]{24} ')
  AND (predicate IN ($predicates) OR predicate = '$type' AND object IN ($types));

-- name: rename
SELECT line, document, predicate, coalesce(s.name, subject) AS subject,
       coalesce(o.name, object) AS object, coalesce(g.name, graph) AS graph
FROM $blank_line
LEFT JOIN $new_name AS s ON s.label = subject
LEFT JOIN $new_name AS o ON o.label = object
LEFT JOIN $new_name AS g ON g.label = graph;

-- name: keep_labels
-- A label that a store made, and any label from Python or a patch, means the node of that name.
-- The label of one use of an expression means the expression.
SELECT line, document, predicate,
       CASE WHEN document IN ($documents)
            THEN regexp_replace(COLUMNS(['subject', 'object', 'graph']),
                                '^(?:($store_label)$use|(_:\S+)) \d+$$', '\1\2')
            ELSE regexp_replace(COLUMNS(['subject', 'object', 'graph']),
                                '^($store_label)(?:$use)? \d+$$', '\1')
       END AS "\0"
FROM $blank_line;

-- name: private_nodes
-- Each blank node that has no final name yet, with a digest of its triples. The digest ignores the
-- labels of such nodes.
SELECT label, any_value(document),
       sum(DISTINCT md5_number_lower(concat_ws(' ', place, predicate,
           regexp_replace(subject, '^_:\S+ \d+$$', '_'), regexp_replace(object, '^_:\S+ \d+$$', '_'),
           regexp_replace(graph, '^_:\S+ \d+$$', '_'))))
FROM (SELECT *, unnest([subject, object, graph]) AS label, unnest([1, 2, 3]) AS place FROM $blank_line)
WHERE label LIKE '\_:% %' ESCAPE '\'
GROUP BY label
ORDER BY min(line * 4 + place);

-- name: private_links
SELECT DISTINCT one, how, other
FROM (
    SELECT subject AS one, predicate AS how, object AS other FROM $blank_line
    UNION ALL SELECT subject, 'subject ' || predicate, graph FROM $blank_line
    UNION ALL SELECT object, 'object ' || predicate, graph FROM $blank_line
)
WHERE one LIKE '\_:% %' ESCAPE '\' AND other LIKE '\_:% %' ESCAPE '\';

-- name: respell_blank_nodes
DELETE FROM $spelling WHERE starts_with(ntriples, '_:');
INSERT INTO $spelling
SELECT DISTINCT label, false, 0
FROM (SELECT unnest([subject, object, graph]) AS label FROM $blank_line)
WHERE starts_with(label, '_:');

-- name: all_lines
(SELECT document, subject, predicate, object, graph FROM $line WHERE NOT has_blank
 UNION ALL
 SELECT document, subject, predicate, object, graph FROM $blank_line);

-- name: special_starts
SELECT DISTINCT left(ntriples, 2) FROM $spelling
WHERE starts_with(ntriples, '_:') OR starts_with(ntriples, '<<');

-- name: first_with_triple_term
SELECT min(document) FROM $line WHERE starts_with(object, '<<');
