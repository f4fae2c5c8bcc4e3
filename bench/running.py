"""Closed processes with a running instance for every ten rows, whose paths exclude each other."""

from dataclasses import replace

from scenario import Check, Process, Scenario, Transition, instances, series, table

SOLD_AND_SCRAPPED = "SELECT count(*) FROM restocked JOIN scrapped USING (unit)"
ONE_FATE_EACH = """
    WITH live AS (SELECT unit FROM parcel WHERE place IN ('start', 'opened', 'workshop', 'mended'))
    SELECT NOT EXISTS (SELECT FROM live GROUP BY unit HAVING count(*) > 1)
       AND NOT EXISTS (SELECT FROM live LEFT JOIN restocked r USING (unit)
                                        LEFT JOIN scrapped s USING (unit)
                       WHERE (r.unit IS NULL) <> (s.unit IS NULL))"""


def returned_goods(rows: int) -> str:
    history = "unit int, depot int NOT NULL"
    return (
        table("restocked", history, series("3 * i, i % 9", rows // 2), key="unit")
        + table("scrapped", history, series("3 * i + 1, i % 9", rows // 2), key="unit")
        + table("repaired", "unit int", series("6 * i", rows // 4), key="unit")
        + instances("parcel", "unit int NOT NULL, depot int NOT NULL, damage int NOT NULL", series(
            """i, (ARRAY['start', 'opened', 'closed'])[1 + i % 3], '2030-04-20',
               9 * i + 2, i % 9, i % 7""", rows * 3 // 20)))


def fates(restock_if: str) -> list[Transition]:
    return [
        Transition("open", "start", "opened"),
        Transition("restock", "opened", "closed", restock_if,
                   "INSERT INTO restocked VALUES (input.unit, input.depot)"),
        Transition("scrap", "opened", "closed",
                   write="INSERT INTO scrapped VALUES (input.unit, input.depot)"),
        Transition("send back", "opened", "closed")]


def choices(rows: int) -> Scenario:
    """A returned unit is restocked, scrapped or sent back, so it is never both sold and scrap."""
    exclusive = Check("Running instances with choices", SOLD_AND_SCRAPPED, True, ONE_FATE_EACH)
    return Scenario(returned_goods(rows), [Process("parcel", fates("input.damage < 5"), True)], [
        exclusive,
        replace(exclusive, title="Running instances with choices, one duplicate", stable=False,
                change=f"INSERT INTO parcel SELECT {rows}, place, started_at, unit, depot, 0"
                       " FROM parcel WHERE place = 'opened' ORDER BY id DESC LIMIT 1")])


def loops(rows: int) -> Scenario:
    """The same choice, but a damaged unit can first go round the workshop any number of times."""
    repaired = "EXISTS (SELECT FROM repaired r WHERE r.unit = input.unit)"
    model = Process("parcel", [
        *fates(f"input.damage = 0 OR {repaired}"),
        Transition("hand over", "opened", "workshop", "input.damage > 0"),
        Transition("repair", "workshop", "mended",
                   write="INSERT INTO repaired VALUES (input.unit)"),
        Transition("fail the test", "mended", "workshop"),
        Transition("pass the test", "mended", "opened", repaired)], closed=True)
    return Scenario(returned_goods(rows), [model], [
        Check("Running instances with loops", SOLD_AND_SCRAPPED, True, ONE_FATE_EACH)])


def guards(rows: int) -> Scenario:
    """Four requests compete for each berth. A guard keeps ships away from dredging, and back."""
    def take(kind: str, own: str, other: str) -> Transition:
        return Transition(
            f"grant {kind}", "start", "granted",
            f"""input.kind = '{kind}' AND NOT EXISTS (
                SELECT FROM {other} o WHERE o.berth = input.berth AND o.tide = input.tide)""",
            f"INSERT INTO {own} VALUES (input.berth, input.tide)")

    slot = "berth int, tide int"
    tables = (
        table("moored", slot, series("i % 50, 2 * (i / 50)", rows // 2), key="berth, tide")
        + table("dredged", slot, series("i % 50, 2 * (i / 50) + 1", rows // 2), key="berth, tide")
        + instances("request", "kind text NOT NULL, berth int NOT NULL, tide int NOT NULL", series(
            f"""i, 'start', '2030-04-20', CASE i % 4 WHEN 0 THEN 'dredging' ELSE 'mooring' END,
                i / 4 % 50, {rows // 50 - rows // 8000} + i / 200""", rows // 10)))
    model = Process("request", [take("mooring", "moored", "dredged"),
                                take("dredging", "dredged", "moored"),
                                Transition("withdraw", "start", "withdrawn")], closed=True)
    return Scenario(tables, [model], [
        Check("Running instances with guards",
              "SELECT berth, tide FROM moored JOIN dredged USING (berth, tide)", True)])


def pumps(rows: int) -> Scenario:
    """A station's three pumps may each be stopped, unless the other two are.

    Any two can be stopped together, so only a search of each station's orders shows that all
    three never are.
    """
    def is_stopped(pump: int) -> str:
        return (f"EXISTS (SELECT FROM stopped s WHERE s.station = input.station"
                f" AND s.pump = (input.pump + {pump}) % 3)")

    stop = "INSERT INTO stopped VALUES (input.station, input.pump)"
    tables = (
        table("stopped", "station int, pump int", series("-1 - i / 2, i % 3", rows),
              key="station, pump")
        + instances("work_order", "station int NOT NULL, pump int NOT NULL",
                    series("i, 'start', '2030-04-20', i / 3, i % 3", rows // 30 * 3)))
    model = Process("work_order", [
        Transition("stop", "start", "done", f"NOT ({is_stopped(1)} AND {is_stopped(2)})", stop),
        Transition("escalate", "start", "done"),
        Transition("stop at once", "emergency", "done", write=stop)], closed=True)
    dry = Check("Three-way exclusions", """
        SELECT station FROM stopped a JOIN stopped b USING (station) JOIN stopped c USING (station)
        WHERE a.pump = 0 AND b.pump = 1 AND c.pump = 2""", True)
    return Scenario(tables, [model], [
        dry,
        replace(dry, title="Three-way exclusions, one unguarded", stable=False,
                change=f"UPDATE work_order SET place = 'emergency' WHERE id = {rows // 20}")])


def batches(rows: int) -> Scenario:
    """A batch passes 20 stages in one of four ways each. Every risky batch is stuck at one."""
    stages = 20
    count = max(rows // stages // 2, 10)

    def ways(stage: int) -> list[Transition]:
        here = f"r.batch = input.id AND r.stage = {stage}"
        conditions = {
            "assay": f"EXISTS (SELECT FROM assay r WHERE {here} AND r.purity >= 95)",
            "waiver": f"EXISTS (SELECT FROM waiver r WHERE {here})",
            "low risk": f"input.risk < {stage % 3 + 1}",
            "sample": f"input.risk < 5 AND input.litres <= {10 + stage}"}
        return [Transition(f"{way} {stage}", f"stage {stage}" if stage else "start",
                           f"stage {stage + 1}", condition)
                for way, condition in conditions.items()]

    cell = f"i / {stages}, i % {stages}"
    stuck = f"i % {stages} = i / {stages} * 7 % {stages}"
    tables = (
        table("assay", "batch int, stage int, purity int NOT NULL",
              series(f"{cell}, CASE WHEN {stuck} OR i % 11 = 0 THEN 80 ELSE 99 END",
                     count * stages), key="batch, stage")
        + table("waiver", "batch int, stage int",
                f"{series(cell, count * stages)} WHERE i % 11 = 0 AND NOT {stuck}",
                key="batch, stage")
        + table("released", "batch int, risk int NOT NULL, litres int NOT NULL",
                series("-1 - i, i % 10, i % 900", rows // 2), key="batch")
        + instances("batch", "risk int NOT NULL, litres int NOT NULL",
                    series("i, 'start', '2030-04-20', i % 10, i % 900", count)))
    model = Process("batch", [
        *(way for stage in range(stages) for way in ways(stage)),
        Transition("release", f"stage {stages}", "released",
                   write="INSERT INTO released VALUES (input.id, input.risk, input.litres)")],
        closed=True)
    return Scenario(tables, [model], [
        Check("A net with 2^40 paths", "SELECT sum(litres) FROM released WHERE risk >= 5", True,
              """SELECT NOT EXISTS (
                    SELECT FROM batch b WHERE place = 'start' AND risk >= 5 AND NOT EXISTS (
                      SELECT FROM assay a WHERE a.batch = b.id AND purity < 95 AND NOT EXISTS (
                        SELECT FROM waiver w WHERE (w.batch, w.stage) = (a.batch, a.stage))))""")])
