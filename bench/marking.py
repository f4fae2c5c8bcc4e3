"""Times a report with and without its marks, and compares the marks with the right ones."""

from typing import Optional

from output import Output
from scenario import Chart
from server import Rows, Server


def read_marked(server: Server, chart: Chart) -> Rows:
    """Each row as the text of a JSON object, and its mark."""
    if chart.view_filter is None:
        return server.ask("mdbp_annotate", chart, "answer::text, stable")
    return server.run("SELECT (to_jsonb(marked) - 'stable')::text, stable FROM marked"
                      f" WHERE {chart.view_filter}")


def time_marks(server: Server, output: Output,
               chart: Chart) -> tuple[float, float, list[Optional[bool]]]:
    """Milliseconds for the report alone and with marks, and the marks. Needs a transaction."""
    source = f"FROM ({chart.report}) report WHERE {chart.view_filter or 'true'}"
    if chart.view_filter is not None:
        server.run("SELECT mdbp_create_view('marked', %s)", chart.report)
    plain = server.time_baseline(f"SELECT * {source}").milliseconds
    marking, marked = server.time(lambda: read_marked(server, chart))

    right = {row: mark for row, mark
             in server.run(f"SELECT to_jsonb(report)::text, {chart.is_final} {source}")}
    if sorted(row for row, _ in marked) != sorted(right):
        output.failures.append(f"{chart.title}: the marked rows are not the report's")
    for row, mark in marked:
        if mark != right.get(row) and not (mark is None and chart.may_give_up):
            output.failures.append(f"{chart.title}: {row} is marked {mark}, not {right.get(row)}")
            break
    return plain, marking, [mark for _, mark in marked]
