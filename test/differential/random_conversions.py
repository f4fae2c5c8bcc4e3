"""Small random models in which a value changes its type on the way from an input, through a
column, to a report, and in which constraints skip rows or refuse steps.

The general generator makes each of these too, but seldom several at once, which a fault needs.
"""

import random
from collections import namedtuple

from scenario import Report, Sample, Scenario, SqlProcess, SqlTransition, literal

AS_OF = "2026-09-04 00:00+00"
MOMENTS = (AS_OF, "2026-10-15 00:00+00", "2027-02-01 00:00+00", "2028-01-01 00:00+00")
NAMES = ("ann@a.org", "bob@b.org")

# A theme has few values, writes and tests, so that those which interact often meet. `values` suit
# all of its types, and `fine_values` only those that have fractions or a time of day.
Theme = namedtuple("Theme", "types values fine_values writes tests")
FINE_TYPES = ("numeric", "numeric(6,1)", "float8", "timestamp", "timestamptz")
THEMES = {
    "widths": Theme(
        ("smallint", "int", "bigint", "numeric"), ("-5", "120", "180"), (),
        ("{}", "{}", "{} + 1"), ("{} > 150", "{} BETWEEN 100 AND 200")),
    "scales": Theme(
        ("int", "numeric", "numeric", "numeric", "numeric(6,1)", "float8"), ("10", "10", "11"),
        ("10.0", "10.00", "10.4", "10.96"), ("{}", "{} + 1", "{}::int"),
        ("{} = 10", "{} > 10", "{}::numeric <= 10", "{}::numeric = 11", "{}::int = 11",
         "{}::text = '10'")),
    "times of day": Theme(
        ("date", "timestamp", "timestamptz"), ("2026-03-30", "2026-04-01"),
        ("2026-03-31 10:00", "2026-03-31 23:59:59", "2026-03-30 12:00"),
        ("{}", "{} + interval '12 hours'"),
        ("{} <= '2026-03-31'", "{} > '2026-03-30'", "{}::date = '2026-03-31'",
         "CAST({} AS timestamp) <= '2026-03-31'", "CAST({} AS timestamp) = '2026-03-31'")),
    "months": Theme(
        ("date", "date", "date", "timestamp"), ("2026-03-15", "2026-03-30", "2026-04-01"), (),
        ("{}::date + 3", "{}::date - 3"),
        ("extract(month FROM {}) = 3", "extract(month FROM {}) = 4", "extract(quarter FROM {}) = 1",
         "extract(quarter FROM {}) = 2", "date_trunc('month', {}) = '2026-04-01'"))}
NAME_TESTS = ("{} = 'ann@a.org'", "split_part({}, '@', 2) = 'b.org'", "{} LIKE 'b%'")
YEARS = ("extract(year FROM now())", "extract(year FROM current_date)",
         "extract(year FROM DATE '2026-01-01')", "2026")


class ConversionGenerator:
    def __init__(self, rng):
        self.rng = rng
        name = rng.choice(list(THEMES))
        self.theme, self.shapes = THEMES[name], {name}
        self.types = {table: rng.choice(self.theme.types)
                      for table in ("request", "offer", "entry", "price")}

    def has(self, shape, probability):
        if self.rng.random() < probability:
            self.shapes.add(shape)
        return shape in self.shapes

    def values(self, table):
        is_fine = self.types[table] in FINE_TYPES
        return [*self.theme.values, *self.theme.fine_values * is_fine]

    def value(self, table):
        return literal(self.rng.choice(self.values(table)))

    def test(self, column):
        return self.rng.choice(self.theme.tests).format(column)

    def written(self):
        return self.rng.choice(self.theme.writes).format("input.v")

    def entry_table(self):
        type_ = self.types["entry"]
        parts = ["k text", f"v {type_}", f"w {type_}"]
        if self.has("key on a default", 0.2):
            parts += [f"year int DEFAULT {self.rng.choice(YEARS)}", "UNIQUE (k, year)"]
        elif self.has("key", 0.2):
            parts.append(f"UNIQUE ({self.rng.choice('kv')})")
        elif self.has("serial", 0.35):
            parts.append("id serial PRIMARY KEY")
        parent = " INHERITS (event)" if self.has("inheritance", 0.15) else ""
        return f"CREATE TABLE entry ({', '.join(parts)}){parent}"

    def tables(self):
        instances = ("CREATE TABLE {} (id int PRIMARY KEY, place text NOT NULL, "
                     "started_at timestamptz NOT NULL, k text NOT NULL, v {} NOT NULL)")
        price = self.types["price"]
        constraint = self.rng.choice(("NOT NULL", f"CHECK ({self.test('v')})"))
        return [*(instances.format(table, self.types[table]) for table in ("request", "offer")),
                "CREATE TABLE person (k text PRIMARY KEY)", "CREATE TABLE event (k text)",
                self.entry_table(), f"CREATE TABLE price (k text PRIMARY KEY, v {price})",
                f"CREATE TABLE bill (k text, v {price} {constraint})",
                "CREATE TABLE outcome (k text PRIMARY KEY)"]

    def rows(self):
        def name():
            return literal(self.rng.choice((*NAMES, NAMES[0])))

        yield f"INSERT INTO person VALUES {', '.join(f'({literal(name)})' for name in NAMES)}"
        if self.rng.random() < 0.6:
            yield f"INSERT INTO entry (k, v, w) VALUES ({name()}, {self.value('entry')}, NULL)"
        if self.rng.random() < 0.3:
            yield f"INSERT INTO price VALUES ({name()}, {self.value('price')})"
        if self.has("look-alike instances", 0.1):
            yield (f"INSERT INTO request SELECT i, 'start', '2026-09-01', {name()}, "
                   f"{self.value('request')} FROM generate_series(11, 17) i")
            return
        for number in range(1, self.rng.choice((1, 2, 3, 3))):
            place = self.rng.choice(("start", "start", "start", "entered"))
            yield (f"INSERT INTO request VALUES ({number}, '{place}', '2026-09-01', {name()}, "
                   f"{self.value('request')})")

    def deadline(self):
        return f"input.started_at < '{self.rng.choice(('2026-11-01', '2027-03-01'))}'"

    def requests(self, instances):
        bill = self.rng.choice(("input.v", "(SELECT v FROM price p WHERE p.k = input.k)"))
        first = ["INSERT INTO entry (k, v, w) "
                 f"VALUES (input.k, input.v, {self.written()})"]
        if self.has("write of constants", 0.4 if "look-alike instances" in self.shapes else 0.05):
            first = [f"INSERT INTO entry (k, v) VALUES ('{NAMES[0]}', {self.value('entry')})"]
        second = ["INSERT INTO outcome VALUES (input.k)"]
        if self.has("failing constraint", 0.4):
            self.rng.choice((first, second)).append(f"INSERT INTO bill VALUES (input.k, {bill})")
        entered = (f"{self.rng.choice(('', 'NOT ', 'NOT '))}EXISTS (SELECT FROM entry e WHERE "
                   f"{self.rng.choice(('e.k = input.k AND ', 'e.k = input.k AND ', ''))}"
                   "e.v = input.v)")
        return SqlProcess("requesting", instances, not self.has("open process", 0.45), [
            SqlTransition("enter", "start", "entered",
                          self.rng.choice((None, self.test("input.v"), self.deadline())),
                          first),
            SqlTransition("decide", "entered", "end", self.rng.choice((None, entered, entered)),
                          second)])

    def offers(self):
        return SqlProcess("offering", "offer", False, [
            SqlTransition("publish", "start", "end", self.rng.choice((None, self.deadline())),
                          [f"INSERT INTO price VALUES (input.k, {self.written()})"])])

    def report(self):
        rng = self.rng
        tests = rng.sample((self.test("v"), self.test("w"), rng.choice(NAME_TESTS).format("k")),
                           rng.choice((1, 2, 2)))
        entries, table = f"entry WHERE {' AND '.join(tests)}", rng.choice(("entry", "price"))
        priced = "(SELECT max(v) FROM price p WHERE p.k = o.k)"
        joins = " ".join(f"LEFT JOIN {other} j{n} ON j{n}.k = p.k" for n, other in enumerate(
            rng.choices(("person", "person", "price", "outcome"), k=rng.randint(3, 6))))
        decided = rng.choice(("SELECT k AS c1 FROM outcome UNION ALL ", ""))
        options = {
            "filter": f"SELECT {rng.choice(('count(*)', 'k', 'max(v)'))} AS c1 FROM {entries}",
            "filtered values": f"SELECT {rng.choice(('', 'DISTINCT '))}v AS c1 FROM {entries}",
            "filtered count": f"SELECT count(*) AS c1 FROM {entries}",
            "column": f"SELECT {rng.choice(('', 'DISTINCT '))}v AS c1 FROM {table}",
            "names": f"SELECT k AS c1 FROM {rng.choice(('outcome', 'outcome', 'event', 'entry'))}",
            "shown as text": f"SELECT 'EUR ' || {rng.choice(('min', 'max'))}(v) AS c1 FROM entry",
            "groups": "SELECT k AS c1, count(*) AS c2 FROM entry GROUP BY "
                      + rng.choice(("k", "ROLLUP (k)")),
            "subquery as a test": f"SELECT k AS c1 FROM outcome o WHERE {self.test(priced)}",
            "subquery as a value": f"SELECT k AS c1, {priced} AS c2 FROM outcome o",
            "histogram": f"SELECT (SELECT count(*) FROM {table} t WHERE t.k = p.k) AS c1, "
                         "count(*) AS c2 FROM person p GROUP BY 1",
            "wide LEFT JOIN": f"SELECT p.k AS c1, j0.k AS c2 FROM person p {joins}",
            "constant row": f"{decided}SELECT k AS c1 FROM person p WHERE NOT EXISTS "
                            "(SELECT FROM outcome o WHERE o.k = p.k) UNION ALL SELECT 'total'",
            "instances": "SELECT EXISTS (SELECT FROM request WHERE place = "
                         f"'{rng.choice(('start', 'entered'))}') AS c1"}
        shape = rng.choice(list(options))
        return Report(options[shape], {shape})

    def reports(self, count):
        reports = [self.report() for _ in range(count)]
        return list({report.sql: report for report in reports}.values())


def generate(seed, report_count):
    generator = ConversionGenerator(random.Random(f"conversions {seed}"))
    tables, rows, views = generator.tables(), list(generator.rows()), []
    if generator.has("instances view", 0.15):
        views.append(f"CREATE VIEW own_request AS SELECT * FROM request WHERE k = '{NAMES[0]}'")
    processes = [generator.requests("own_request" if views else "request")]
    if generator.has("second process", 0.5):
        processes.append(generator.offers())
    values = {}
    for process, table in zip(processes, ("request", "offer")):
        values |= {(process.instances, "k"): NAMES,
                   (process.instances, "v"): generator.values(table)}
    return Sample(Scenario(tables, rows, processes, AS_OF, "infinity", views),
                  generator.reports(report_count), generator.shapes, values, MOMENTS)
