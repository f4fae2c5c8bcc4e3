"""A database and its model as SQL text: all that the extension is told about a test."""

from dataclasses import dataclass, field

# Time is limited on large tables, and no test may depend on the machine's speed.
CLAIM_LARGE_TABLES = """SET LOCAL mdbp.max_effort = 0;
UPDATE pg_class SET reltuples = 20000, relpages = 2000
WHERE relnamespace = current_schema()::regnamespace AND relkind IN ('r', 'p')"""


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
    place_column: str = "place"
    time_column: str | None = "started_at"

    def definitions(self):
        name = literal(self.name)
        options = "".join(f", {option} => {literal(value)}"
                          for option in ("place_column", "time_column")
                          if (value := getattr(self, option)) != getattr(SqlProcess, option))
        yield (f"SELECT mdbp_create_process({name}, {literal(self.instances)}, "
               f"closed => {str(self.closed).lower()}{options})")
        for t in self.transitions:
            places = ", ".join(map(literal, (t.name, t.source, t.target)))
            yield (f"SELECT mdbp_add_transition({name}, {places},\n"
                   f"  condition => {literal(t.condition)},\n"
                   f"  write => {literal('; '.join(t.writes) or None)})")


@dataclass
class SqlRule:
    name: str
    table: str
    command: str
    condition: str | None
    columns: list[str] | None = None

    def definitions(self):
        head = ", ".join(map(literal, (self.name, self.table, self.command)))
        columns = f", columns => '{{{','.join(self.columns)}}}'" if self.columns else ""
        yield (f"SELECT mdbp_allow_change({head}{columns},\n"
               f"  condition => {literal(self.condition)})")


@dataclass
class Scenario:
    tables: list[str]
    rows: list[str]
    processes: list[SqlProcess]
    as_of: str
    until: str
    views: list[str] = field(default_factory=list)
    rules: list[SqlRule] = field(default_factory=list)

    def definitions(self):
        for part in (*self.processes, *self.rules):
            yield from part.definitions()

    def data(self):
        """One scenario in three claims that its tables are large, which changes the checks."""
        claims_large = sum(map(len, self.rows)) % 3 == 0
        return [*self.rows, *self.views, *[CLAIM_LARGE_TABLES] * claims_large]

    def contents(self):
        """Every statement but those that create the tables."""
        return [*self.data(), *self.definitions()]

    def arguments(self, query, with_until=True):
        until = f", until => {literal(self.until)}" if with_until else ""
        return f"{literal(query)}{until}, as_of => {literal(self.as_of)}"


@dataclass
class Report:
    sql: str
    shapes: set[str]
    must_be_decided: bool = False  # whatever the executions are
    reads_changed_data: bool = True


@dataclass
class Sample:
    """A scenario, reports on it, and the values with which to execute it."""

    scenario: Scenario
    reports: list[Report]
    shapes: set[str]
    values: dict[tuple[str, str], list]  # by table and column, for starts and change rules
    moments: tuple[str, ...]  # the times at which steps are tried, in order
    has_all_values: bool = False  # the types have no others
    schema_name: str | None = None  # samples with the same one share their tables
