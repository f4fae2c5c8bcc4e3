"""A database and its processes as SQL text: all that the extension is told about a test."""

from dataclasses import dataclass, field


def literal(value):
    if value is None:
        return "NULL"
    text = str(value)
    return f"$q${text}$q$" if "'" in text else f"'{text}'"


@dataclass
class SqlTransition:
    name: str
    source: str
    target: str
    condition: str | None
    writes: list[str]


@dataclass
class SqlProcess:
    name: str
    instances: str
    closed: bool
    transitions: list[SqlTransition]


@dataclass
class Scenario:
    tables: list[str]
    rows: list[str]
    processes: list[SqlProcess]
    as_of: str
    until: str
    views: list[str] = field(default_factory=list)

    def definitions(self):
        for process in self.processes:
            name = literal(process.name)
            yield (f"SELECT mdbp_create_process({name}, {literal(process.instances)}, "
                   f"closed => {str(process.closed).lower()})")
            for t in process.transitions:
                places = ", ".join(map(literal, (t.name, t.source, t.target)))
                yield (f"SELECT mdbp_add_transition({name}, {places},\n"
                       f"  condition => {literal(t.condition)},\n"
                       f"  write => {literal('; '.join(t.writes) or None)})")

    def contents(self):
        """Every statement but those that create the tables."""
        return [*self.rows, *self.views, *self.definitions()]

    def arguments(self, query, with_until=True):
        until = f", until => {literal(self.until)}" if with_until else ""
        return f"{literal(query)}{until}, as_of => {literal(self.as_of)}"
