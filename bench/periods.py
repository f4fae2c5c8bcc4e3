"""Open processes that write to periods, which a deadline or a lock closes."""

from dataclasses import replace

from scenario import Chart, Check, Process, Scenario, Transition, instances, series, table

BEFORE_THE_DEADLINE = "2030-04-10"
USAGE_BY_METER = "SELECT meter, sum(kwh) FROM reading WHERE day < '2030-04-01' GROUP BY meter"


def meters(rows: int) -> Scenario:
    """Readings for the first quarter are accepted if they were submitted before 15 April.

    One submission in six is still running. Half of those came late, and the rest repeat a
    reading that is already there.
    """
    count = max(rows // 100, 10)
    reading = f"i % {count}, date '2030-01-01' + i / {count}"
    tables = (
        table("meter", "id int, district int NOT NULL", series("i, i % 60", count), key="id")
        + table("reading", "meter int, day date, kwh int NOT NULL",
                series(f"{reading}, 1 + i % 37", count * 100), key="meter, day")
        + instances("submission", "meter int NOT NULL, day date NOT NULL, kwh int NOT NULL", series(
            f"""i, CASE WHEN i % 6 > 0 THEN 'filed' WHEN i % 24 = 6 THEN 'plausible'
                        ELSE 'start' END,
                date '2030-04-05' + CASE WHEN i % 12 = 0 THEN 15 ELSE 0 END,
                i % {count}, date '2030-01-01' + CASE WHEN i % 12 = 0 THEN -1 - i % 30
                                                      ELSE i / {count} END, 5""", count * 60)))
    model = Process("submission", [
        Transition("admit", "start", "admitted",
                   "input.day >= '2030-04-01' OR input.started_at < '2030-04-15'"),
        Transition("turn away", "start", "refused"),
        Transition("pass", "admitted", "plausible", "input.kwh BETWEEN 0 AND 500"),
        Transition("query", "admitted", "queried", "input.kwh > 500"),
        Transition("confirm", "queried", "plausible"),
        Transition("file", "plausible", "filed",
                   "EXISTS (SELECT FROM meter m WHERE m.id = input.meter)",
                   "INSERT INTO reading VALUES (input.meter, input.day, input.kwh)")])
    nothing_pending = """
        SELECT NOT EXISTS (
          SELECT FROM submission s JOIN meter m ON m.id = s.meter
          WHERE s.place IN ('start', 'admitted', 'queried', 'plausible') AND s.day < '2030-04-01'
            AND (s.place <> 'start' OR s.started_at < '2030-04-15')
            AND (s.place IN ('queried', 'plausible') OR s.kwh >= 0) AND {}
            AND NOT EXISTS (SELECT FROM reading r WHERE r.meter = s.meter AND r.day = s.day))"""
    quarter = "FROM reading r JOIN meter m ON m.id = r.meter WHERE day < '2030-04-01'"
    final = Check("Deadline passed", f"SELECT district, sum(kwh) {quarter} GROUP BY district",
                  True, nothing_pending.format("true"))

    def still_open(title: str, report: str) -> Check:
        return Check(f"Before the deadline: {title}", report, False,
                     "SELECT NOT EXISTS (SELECT FROM meter)", as_of=BEFORE_THE_DEADLINE)

    stragglers = """INSERT INTO submission SELECT -1 - id, 'plausible', '2030-04-14', id,
                    '2029-12-31', 7 FROM meter WHERE id % 10 = 0"""
    return Scenario(tables, [model], [
        final,
        Check("Deadline passed, one district", f"SELECT sum(kwh) {quarter} AND district = 6",
              True, nothing_pending.format("m.district = 6")),
        replace(final, title="Deadline passed, one straggler", stable=False,
                change=f"INSERT INTO submission VALUES ({rows * 2}, 'queried', '2030-04-14',"
                       " 3, '2029-12-31', 900)"),
        Check("Untouched table", "SELECT district, count(*) FROM meter GROUP BY district", True,
              "SELECT true"),
        still_open("count by group", f"SELECT district, count(*) {quarter} GROUP BY district"),
        still_open("sum", f"SELECT sum(kwh) {quarter}"),
        still_open("DISTINCT", f"SELECT DISTINCT district, day {quarter}"),
        still_open("top 10", f"{USAGE_BY_METER} ORDER BY 2 DESC, 1 LIMIT 10")], charts=[
        Chart("Every group final", USAGE_BY_METER, "true"),
        Chart("One group in ten can change", USAGE_BY_METER, "meter % 10 > 0", change=stragglers),
        Chart("Every group can change", USAGE_BY_METER, "false", as_of=BEFORE_THE_DEADLINE)])


def timesheets(rows: int) -> Scenario:
    """Hours are approved only for a week that is not locked, and booked in a later step."""
    staff = max(rows // 100, 10)
    tables = (
        table("week", "number int, monday date NOT NULL, sunday date NOT NULL,"
              " locked boolean NOT NULL",
              series("i, date '2029-05-07' + 7 * i, date '2029-05-13' + 7 * i, i < 48", 52),
              key="number")
        + table("booking", "employee int NOT NULL, day date NOT NULL, minutes int NOT NULL",
                series(f"i % {staff}, date '2029-05-07' + i % 359, 15 * (1 + i % 32)", rows),
                index="day")
        + "ALTER TABLE booking ADD id serial PRIMARY KEY;"
        + instances("sheet", "employee int NOT NULL, day date NOT NULL, minutes int NOT NULL",
                    series(f"""i, CASE i % 10 WHEN 0 THEN 'start' WHEN 1 THEN 'approved'
                                              ELSE 'booked' END, '2030-04-30', i % {staff},
                               CASE i % 10 WHEN 1 THEN date '2030-04-08' + i % 21
                                           ELSE date '2029-05-07' + i % 359 END, 480""",
                           rows // 2)))
    model = Process("sheet", [
        Transition("approve", "start", "approved", """EXISTS (
            SELECT FROM week w WHERE input.day BETWEEN w.monday AND w.sunday AND NOT w.locked)"""),
        Transition("return", "start", "returned"),
        Transition("resubmit", "returned", "start"),
        Transition("book", "approved", "booked", write="""
            INSERT INTO booking (employee, day, minutes)
            VALUES (input.employee, input.day, input.minutes)""")])
    return Scenario(tables, [model], [
        Check("Locked periods, by date",
              "SELECT day, sum(minutes) FROM booking WHERE day < '2030-04-08' GROUP BY day", True,
              """SELECT NOT EXISTS (SELECT FROM week WHERE NOT locked AND monday < '2030-04-08')
                    AND NOT EXISTS (SELECT FROM sheet
                                    WHERE place = 'approved' AND day < '2030-04-08')"""),
        Check("Locked periods, by join",
              """SELECT number, sum(minutes) FROM booking JOIN week ON day BETWEEN monday AND sunday
                 WHERE locked GROUP BY number""", True,
              """SELECT NOT EXISTS (SELECT FROM week a, week b WHERE a.locked AND NOT b.locked
                                      AND a.monday <= b.sunday AND b.monday <= a.sunday)
                    AND NOT EXISTS (
                      SELECT FROM (SELECT DISTINCT day FROM sheet WHERE place = 'approved') s
                      JOIN week ON day BETWEEN monday AND sunday WHERE locked)""")])
