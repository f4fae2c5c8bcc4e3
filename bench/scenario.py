"""What a scenario is made of: tables, a model, and reports whose verdicts and marks are known."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Optional

TODAY = "2030-05-02"


@dataclass(frozen=True)
class Transition:
    name: str
    from_place: str
    to_place: str
    condition: Optional[str] = None
    write: Optional[str] = None


@dataclass(frozen=True)
class Process:
    """Its instances are the rows of the table with the same name."""

    name: str
    transitions: list[Transition]
    closed: bool = False


@dataclass(frozen=True)
class ChangeRule:
    name: str
    table: str
    command: str
    condition: Optional[str] = None
    columns: Optional[list[str]] = None


@dataclass(frozen=True)
class Case:
    """A report, and the circumstances in which it is measured."""

    title: str
    report: str
    _: KW_ONLY
    as_of: str = TODAY
    change: Optional[str] = None  # made before the measurement, and rolled back after it
    settings: dict[str, str] = field(default_factory=dict)
    may_give_up: bool = False  # NULL is acceptable, since the search may exhaust its budget


@dataclass(frozen=True)
class Check(Case):
    """A case for mdbp_stable."""

    stable: bool
    by_hand: Optional[str] = None  # gives the same verdict, for this model and its data only


@dataclass(frozen=True)
class Chart(Case):
    """A case for marking rows."""

    is_final: str  # each row's right mark, as a condition on the report's columns
    view_filter: Optional[str] = None  # if given, the rows are read through a marked view


@dataclass(frozen=True)
class Scenario:
    tables: str
    processes: list[Process]
    checks: list[Check]
    change_rules: list[ChangeRule] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)


def table(name: str, columns: str, rows: str = "", key: str = "", index: str = "") -> str:
    """SQL that makes a table. It is unlogged and indexed last, so that it loads quickly."""
    statements = [
        f"CREATE UNLOGGED TABLE {name} ({columns})",
        rows and f"INSERT INTO {name} {rows}",
        key and f"ALTER TABLE {name} ADD PRIMARY KEY ({key})",
        index and f"CREATE INDEX ON {name} ({index})",
    ]
    return "".join(f"{statement};\n" for statement in statements if statement)


def instances(name: str, inputs: str, rows: str = "") -> str:
    """SQL that makes a table of instances, with the index on the place that checks need."""
    columns = f"id int, place text NOT NULL, started_at timestamptz NOT NULL, {inputs}"
    return table(name, columns, rows, key="id", index="place")


def series(columns: str, count: int) -> str:
    """A query for `count` rows, whose columns are expressions in i = 0, 1, 2 and so on."""
    return f"SELECT {columns} FROM (SELECT generate_series(0, {count - 1}) AS i) numbers"
