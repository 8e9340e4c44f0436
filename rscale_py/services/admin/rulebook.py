"""Prints the rules, as text and as the SQL that they compile to."""

from collections.abc import Iterator, Sequence

from rscale_py.compiler.clauses import ClauseCompiler
from rscale_py.model.tables import VIOLATION
from rscale_py.model.vocabulary import NAME
from rscale_py.rules.language import Atom, Clause, Guard, Rule, Term
from rscale_py.rules.owl2rl import RULE_NUMBERS


def describe(rules: Sequence[Rule], *, with_sql: bool) -> Iterator[str]:
    compiler = ClauseCompiler(RULE_NUMBERS)
    margin = "-- " if with_sql else ""
    for rule in rules:
        yield margin + rule.name
        if rule.note:
            yield f"{margin}    {rule.note}"
        for clause in rule.clauses:
            yield f"{margin}    {written(clause)}"
            for derivation in compiler.typical(clause) if with_sql else ():
                yield f"-- into delta_{derivation.table}"
                yield derivation.select(len(clause.body)) + ";"
        yield ""


def written(clause: Clause) -> str:
    head = "false" if clause.head.table is VIOLATION else _part(clause.head)
    return (
        f"{' . '.join([*map(_part, clause.body), *map(_part, clause.guards)])} => {head}".lstrip()
    )


def _part(part: Atom | Guard) -> str:
    is_triple = isinstance(part, Atom) and not part.table

    def word(term: Term) -> str:
        if isinstance(term, str):
            return "_" if term.startswith("_") else f"?{term}"
        return NAME[term] if is_triple or isinstance(part, Guard) else str(term)

    words = list(map(word, part.terms))
    if is_triple:
        return " ".join(words)
    name = part.test if isinstance(part, Guard) else str(part.table)
    return f"{name}({' '.join(words)})" if name.isidentifier() else f" {name} ".join(words)
