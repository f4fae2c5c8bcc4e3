"""The queries that a dashboard sends: limits, windows, rankings and counts by status."""

from dataclasses import replace

from scenario import Chart, Check, Process, Scenario, Transition, instances, series, table

DAYS = 500
FIRST_OPEN_DAY = "2030-04-25"
BY_DAY = "SELECT day, sum(cents) AS cents FROM delivery GROUP BY day"
PAST = f"day < '{FIRST_OPEN_DAY}'"


def deliveries(rows: int) -> Scenario:
    """Each shipment is delivered or lost. One in a hundred is under way, all in the last week.

    Routes 0 to 9 earn so much that no other can catch up. Of those ten, only route 9, the last
    in the ranking, has shipments under way.
    """
    shipment = "day date NOT NULL, route int NOT NULL, cents int NOT NULL"
    day = f"date '2030-05-01' - i % {DAYS}"
    earnings = "i % 97, CASE WHEN i % 97 < 10 THEN 1000000 * (10 - i % 97) ELSE 500 + i % 13 END"
    tables = (
        table("delivery", f"shipment int, {shipment}", series(f"i, {day}, {earnings}", rows),
              key="shipment", index="day")
        + instances("shipment", shipment, series(
            f"i, CASE WHEN i % 61 = 0 THEN 'lost' ELSE 'delivered' END, {day}, {day}, {earnings}",
            rows) + " UNION ALL " + series(
            "-1 - i, (ARRAY['start', 'loaded'])[1 + i % 2], '2030-04-24',"
            f" date '{FIRST_OPEN_DAY}' + i % 7, 9 + i % 88, 500", rows // 100)))
    model = Process("shipment", [
        Transition("load", "start", "loaded"),
        Transition("lose", "loaded", "lost"),
        Transition("deliver", "loaded", "delivered", write="""
            INSERT INTO delivery VALUES (input.id, input.day, input.route, input.cents)""")],
        closed=True)
    by_status = "SELECT place, count(*) FROM shipment WHERE {} GROUP BY place"
    none_running = """SELECT NOT EXISTS (
        SELECT FROM shipment WHERE place IN ('start', 'loaded') AND {})"""
    by_day = Chart("Sum by day", BY_DAY, PAST)
    return Scenario(tables, [model], [
        Check("Instances by status, past days", by_status.format(PAST), True,
              none_running.format(PAST)),
        Check("Instances by status, all days", by_status.format("true"), False,
              none_running.format("true"))], charts=[
        by_day,
        Chart("Sum by day, `LIMIT 10000`", f"{BY_DAY} ORDER BY day LIMIT 10000", PAST),
        Chart("Running total",
              f"SELECT day, sum(cents) OVER (ORDER BY day) FROM ({BY_DAY}) days", PAST),
        Chart("Top 10",
              "SELECT route, sum(cents) FROM delivery GROUP BY route ORDER BY 2 DESC, 1 LIMIT 10",
              "route < 9"),
        Chart("Instances by day and status",
              "SELECT day, place, count(*) FROM shipment GROUP BY day, place", PAST),
        replace(by_day, title="Sum by day, one month of a marked view",
                view_filter="day >= '2030-04-01' AND day < '2030-05-01'")])
