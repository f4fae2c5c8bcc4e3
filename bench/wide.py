"""Large models and wide reports, where compiling the check is most of its cost."""

from scenario import Check, Process, Scenario, Transition, instances, series, table

PERMIT = "plot int NOT NULL, year int NOT NULL, area int NOT NULL"
IN_TIME = "input.year >= 2030 OR input.started_at < '2030-02-01'"


def permits(name: str, register: str, rows: int) -> str:
    """A register, and late applications for it: one for every hundred entries."""
    return (table(register, PERMIT, series("i, 2021 + i % 10, i % 400", rows), key="plot, year")
            + instances(name, PERMIT,
                        series("i, 'start', '2030-04-20', -1 - i, 2029 + i % 2, 50", rows // 100)))


def enter(register: str, from_place: str) -> Transition:
    return Transition("enter", from_place, "done", write=f"""
        INSERT INTO {register} VALUES (input.plot, input.year, input.area)""")


def direct(name: str, register: str) -> Process:
    return Process(name, [Transition("admit", "start", "admitted", IN_TIME),
                          enter(register, "admitted")])


def past_and_present(title: str, register: str) -> list[Check]:
    report = f"SELECT year, sum(area) FROM {register} WHERE year {{}} GROUP BY year"
    return [Check(title, report.format("< 2030"), True),
            Check(f"{title}, this year", report.format("= 2030"), False)]


def offices(rows: int) -> Scenario:
    """An application passes 333 desks, each of which can sign, wave through or send back."""
    desks = 333
    transitions = [Transition("admit", "start", "desk 0", IN_TIME),
                   enter("register", f"desk {desks}")]
    for desk in range(desks):
        here, onward = f"desk {desk}", f"desk {desk + 1}"
        transitions += [
            Transition(f"sign {desk}", here, onward,
                       f"EXISTS (SELECT FROM staffed WHERE desk = {desk})"),
            Transition(f"wave {desk}", here, onward, f"input.area < {desk}")]
        if desk > 0:
            transitions.append(Transition(f"send back {desk}", here, f"desk {desk // 2}"))
    tables = (permits("application", "register", rows)
              + table("staffed", "desk int", series("i", desks), key="desk"))
    return Scenario(tables, [Process("application", transitions)],
                    past_and_present(f"{len(transitions):,} transitions", "register"))


def counties(rows: int) -> Scenario:
    """Fifty counties each have a process and a register, and the report reads one."""
    names = [(f"application_{county}", f"register_{county}") for county in range(50)]
    return Scenario("".join(permits(*pair, rows // 50) for pair in names),
                    [direct(*pair) for pair in names],
                    past_and_present("One process of 50", "register_17"))


def zones(rows: int) -> Scenario:
    """The report joins the register to a hierarchy of eleven tables."""
    levels = range(1, 12)
    tables = permits("application", "register", rows) + "".join(
        table(f"zone_{level}", "id int, parent int NOT NULL",
              series("i, i * 2 / 3", 400), key="id") for level in levels)
    joins = " ".join(f"JOIN zone_{level} ON zone_{level}.id = zone_{level - 1}.parent"
                     for level in levels[1:])
    report = f"""SELECT zone_11.parent, count(*) FROM register JOIN zone_1 ON zone_1.id = area
                 {joins} WHERE year {{}} GROUP BY 1"""
    minima = f"""SELECT min(plot), min(area), min(zone_4.parent), min(zone_11.parent)
                 FROM register JOIN zone_1 ON zone_1.id = area {joins}
                 WHERE plot BETWEEN 100 AND 599 AND year {{}}"""
    return Scenario(tables, [direct("application", "register")], [
        Check("12-table join", report.format("< 2030"), True),
        Check("12-table join, this year", report.format("= 2030"), False),
        Check("12-table join, four `min()` of 500 plots", minima.format("< 2030"), True),
        Check("12-table join, four `min()` of 500 plots, this year", minima.format("= 2030"),
              False)])
