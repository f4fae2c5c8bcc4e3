"""Models that follow the edges of a graph: recursion, and the reduction from colouring."""

from scenario import Check, Process, Scenario, Transition, instances, series, table

Edge = tuple[int, int]

RECALL = Process("notice", [Transition(
    "recall", "start", "done",
    """EXISTS (SELECT FROM made_from m JOIN recalled r ON r.lot = m.source
               WHERE m.lot = input.lot)""",
    "INSERT INTO recalled VALUES (input.lot)")])
RECALLED_FROM_CLINICS = "SELECT lot FROM recalled JOIN sent_to_clinic USING (lot)"
NO_CLINIC_REACHED = """
    WITH RECURSIVE tainted AS (
      SELECT lot FROM recalled UNION SELECT m.lot FROM tainted t JOIN made_from m ON source = t.lot)
    SELECT NOT EXISTS (SELECT FROM tainted JOIN sent_to_clinic USING (lot))"""


def lots(made_from: str, sent_to_clinic: str) -> str:
    """Even lots descend from lot 0, which is recalled, and odd lots from lot 1."""
    return (table("made_from", "lot int, source int", made_from, key="lot, source", index="source")
            + table("recalled", "lot int", "VALUES (0)", key="lot")
            + table("sent_to_clinic", "lot int", sent_to_clinic, key="lot")
            + instances("notice", "lot int NOT NULL"))


def recalls(rows: int) -> Scenario:
    """A recall spreads to whatever was made from a recalled lot. Each lot has two sources."""
    lot = "(i / 2 + 20)"
    made_from = series(f"{lot}, {lot} / 2 / (3 + 2 * (i % 2)) * 2 + {lot} % 2", rows)
    first_lots = series("i + 2, i % 2", 18)
    tables = lots(f"{first_lots} UNION ALL {made_from}",
                  series(f"2 * ({rows // 8} + i) + 1", rows // 8))
    return Scenario(tables, [RECALL], [
        Check("Recursion", RECALLED_FROM_CLINICS, True, NO_CLINIC_REACHED)])


def chain(depth: int) -> Scenario:
    """Each lot has one source, so a recall advances one lot in a round, from either end."""
    tables = lots(series("i + 2, i", 2 * depth), f"VALUES ({2 * depth + 1})")
    title = f"Recursion {depth:,} rounds deep"
    return Scenario(tables, [RECALL], [
        Check(title, RECALLED_FROM_CLINICS, True, NO_CLINIC_REACHED),
        Check(f"{title}, reaching its end", RECALLED_FROM_CLINICS, False, NO_CLINIC_REACHED,
              change=f"INSERT INTO sent_to_clinic VALUES ({2 * depth})")])


def mycielski(colours: int) -> tuple[int, list[Edge]]:
    """The number of vertices and the edges of a graph that needs so many colours."""
    size, edges = 2, [(0, 1)]
    for _ in range(colours - 2):
        shadows = [edge for a, b in edges for edge in ((a, size + b), (b, size + a))]
        edges += shadows + [(size + vertex, 2 * size) for vertex in range(size)]
        size = 2 * size + 1
    return size, edges


def radio(needed: int, channels: int) -> Scenario:
    """Each mast picks a channel, and then neighbours are surveyed, one pair after another.

    The last survey can pass exactly when the graph can be coloured with the channels.
    """
    size, edges = mycielski(needed)
    surveys = ", ".join(f"({number}, 'start', '2030-04-20', {a}, {b})"
                        for number, (a, b) in enumerate(edges, 1))
    tables = (
        table("tuned", "mast int, channel int", key="mast, channel")
        + table("passed", "survey int", "VALUES (0)", key="survey")
        + instances("mast", "height int", series("i, 'start', '2030-04-20', 30", size))
        + instances("survey", "near int NOT NULL, far int NOT NULL", f"VALUES {surveys}"))
    tuning = Process("mast", [
        Transition(f"tune to {channel}", "start", "on air",
                   write=f"INSERT INTO tuned VALUES (input.id, {channel})")
        for channel in range(channels)], closed=True)
    surveying = Process("survey", [
        Transition("take turn", "start", "measuring",
                   "EXISTS (SELECT FROM passed WHERE survey = input.id - 1)"),
        Transition("pass", "measuring", "done",
                   """EXISTS (SELECT FROM tuned a JOIN tuned b ON a.channel <> b.channel
                              WHERE a.mast = input.near AND b.mast = input.far)""",
                   "INSERT INTO passed VALUES (input.id)")], closed=True)
    title = f"Colouring {size} vertices with {channels} colours"
    report = f"SELECT count(*) FROM passed WHERE survey = {len(edges)}"
    return Scenario(tables, [tuning, surveying], [
        Check(title, report, channels < needed),
        Check(f"{title}, without clingo", report, channels < needed,
              settings={"mdbp.clingo_path": ""}, may_give_up=True)])
