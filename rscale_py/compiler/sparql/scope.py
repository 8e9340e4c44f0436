"""The scope of an expression: the relation whose columns it reads, and to which it adds more."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from rscale_py.compiler.sparql.decoding import decoding
from rscale_py.compiler.sparql.plan import Column, Plan, Relation
from rscale_py.compiler.sparql.tree import Tree
from rscale_py.compiler.sparql.values import (
    COMPONENTS,
    LAYERS,
    NO_DIGITS,
    NULL,
    Value,
    Width,
    component,
)
from rscale_py.storage.scripts import listed


class Scope:
    """Intermediate results become further columns, so `relation` grows as they are asked for."""

    def __init__(self, plan: Plan, relation: Relation) -> None:
        self.plan = plan
        self.relation = relation

    def value(self, name: str) -> Value:
        if (column := self.relation.columns.get(name)) is None:
            return Value()
        term, id_ = (f"{name}__term", name) if column.is_id else (name, NULL)
        if column.is_resource:
            return Value(term, id_, lexical=f"{name}__lexical")
        width = self.plan.source.width if column.is_id else column.width
        return Value(term, id_, **{part: f"{name}__{part}" for part in COMPONENTS}, width=width)

    def select(self, terms: str, rest: str = "") -> str:
        """A SELECT from the relation. Only the components that the SQL mentions are computed."""
        mentioned = set(re.findall(r"\w+__\w+", f"{terms} {rest}"))
        columns = self.relation.columns
        layers: list[str] = []
        for parts in reversed(LAYERS):
            wanted = ((n, part) for n in columns for part in parts if f"{n}__{part}" in mentioned)
            defined = (f"{component(p, self.value(n))} AS {n}__{p}" for n, p in wanted)
            if layer := ",\n".join(defined):
                mentioned.update(re.findall(r"\w+__\w+", layer))
                layers.insert(0, layer)
        source = self.relation.name
        if ids := [name for name in columns if f"{name}__term" in mentioned]:
            joined, spellings = decoding(self.plan, self.relation, ids)
            own = listed([*columns, *(f"{spellings[name]} AS {name}__term" for name in ids)])
            decoded = f"SELECT {own}\nFROM {joined}"
            source = self.plan.define(self.plan.fresh("terms"), decoded)
        for layer in layers:
            source = self.plan.define(
                self.plan.fresh("components"), f"SELECT *,\n{layer}\nFROM {source}"
            )
        return f"SELECT {terms}\nFROM {source}\n{rest}".rstrip()

    def add(self, name: str, sql: str, column: Column) -> str:
        select = self.select(listed([*self.relation.columns, f"{sql} AS {name}"]))
        self._extend("bound", select, {name: column})
        return name

    def bind(self, name: str, value: Value) -> str:
        if value.id != NULL:
            known = self.relation.columns.get(value.id, Column(is_resource=True))
            return self.add(name, f"CAST({value.id} AS BIGINT)", known)
        column = Column(False, False, value.is_resource, value.width)
        return self.add(name, f"CAST({value.term} AS VARCHAR)", column)

    def spelled(self, term: str, width: Width = NO_DIGITS) -> Value:
        """The value of a term of which only the spelling is known."""
        column = Column(is_id=False, is_certain=False, width=width)
        return self.value(self.add(self.plan.fresh("value"), f"CAST({term} AS VARCHAR)", column))

    def number(self) -> str:
        self.relation, row = self.plan.numbered(self.relation)
        return row

    def evaluated(self, call: Tree, arguments: Sequence[Value], where: str = "") -> Value:
        """Apply a function in Python, to the solutions that meet `where`, and join its results."""
        row, table, name = self.number(), self.plan.fresh("results"), self.plan.fresh("value")
        terms = listed([row, *(argument.term for argument in arguments)])
        select = self.plan.preliminary(self.select(terms, f"WHERE {where}" if where else ""))
        width = self.plan.source.evaluate(table, call, select, row)
        self._extend(
            "evaluated",
            f"SELECT {listed(self.relation.columns)}, {table}.term AS {name}\n"
            f"FROM {self.relation} LEFT JOIN {table} ON {table}.solution = {row}",
            {name: Column(is_id=False, is_certain=False, width=width)},
        )
        return self.value(name)

    def _extend(self, stem: str, select: str, more: Mapping[str, Column]) -> None:
        columns = {**self.relation.columns, **more}
        name = self.plan.step(stem, select, columns).name
        self.relation = replace(self.relation, name=name, columns=columns, atoms=())
