-- What does each rule contribute? A fact counts for the rule that derived it first.
-- `in_between` are the facts that exports leave out: trivial ones, or about anonymous classes.
SELECT rule.name AS rule,
       count(*) FILTER (WHERE is_shown) AS facts,
       count(*) FILTER (WHERE NOT is_shown) AS in_between
FROM encoded_triple JOIN rule ON rule.id = encoded_triple.rule
GROUP BY rule.name
ORDER BY facts DESC, rule.name;
