"""Column types, in families whose members can be compared with each other."""

from collections import namedtuple

# Stored rows and constants take the common values; new inputs also take a type's edge values.
Family = namedtuple("Family", "name base spelling common")
Type = namedtuple("Type", "name family edges")
Ref = namedtuple("Ref", "sql family")

TEXT = Family("text", "text", "'{}'", ("a", "b", "c"))
NUMBER = Family("number", "numeric", "{}", ("1", "2", "3"))
BOOLEAN = Family("boolean", "boolean", "{}", ("true", "false"))
GRADE = Family("grade", "grade", "'{}'::grade", ("low", "mid", "high"))
DATE = Family("date", "date", "DATE '{}'", ("2026-01-15", "2026-01-31", "2026-02-01", "2026-03-01"))
PLACE = Family("place", "text", "'{}'", ("start", "p1", "p2", "end"))
TIME = Family("time", "timestamptz", "TIMESTAMPTZ '{}'",
              ("2026-09-01 00:00+00", "2026-09-04 00:00+00", "2026-09-06 00:00+00"))
OPAQUE = Family("opaque", None, None, ())

TYPES = (
    Type("text", TEXT, ("", "ab", "zzz", "B")),
    Type("varchar(2)", TEXT, ("", "ab", "zz", "B")),
    Type("smallint", NUMBER, ("0", "4", "-32768", "32767")),
    Type("int", NUMBER, ("-1", "0", "4", "7", "40000")),
    Type("bigint", NUMBER, ("-1", "0", "4", "5000000000")),
    Type("rating", NUMBER, ()),
    Type("numeric(3,1)", NUMBER, ("0.9", "1.1", "1.5", "2.5", "2.9", "3.1", "99.9", "NaN")),
    Type("boolean", BOOLEAN, ()),
    Type("grade", GRADE, ()),
    Type("date", DATE, ("2025-12-31", "2026-01-01", "2026-01-16", "2026-01-30", "2026-02-02",
                        "2026-02-28", "2026-03-02", "2027-01-01", "infinity")),
    Type("timestamp", DATE, ("2026-01-15 10:00", "2026-01-30 23:59:59", "2026-01-31 10:00",
                             "2026-02-28 12:00", "2026-03-01 00:00:01", "2027-01-01")),
)

DEFINITIONS = ["CREATE TYPE grade AS ENUM ('low', 'mid', 'high')",
               "CREATE DOMAIN rating AS int CHECK (VALUE BETWEEN 1 AND 3)"]


def common_value(rng, family):
    """Skewed, so that joins and filters often match."""
    return rng.choices(family.common, (5, 3, 2, 1)[:len(family.common)])[0]


def constant(rng, family):
    return family.spelling.format(common_value(rng, family))


def of_family(refs, family):
    return [ref for ref in refs if ref.family is family]
