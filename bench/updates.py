"""Models that update and delete: a ledger under change rules, and a refund window on the clock."""

from dataclasses import replace

from scenario import (ChangeRule, Chart, Check, Process, Scenario, Transition, instances, series,
                      table)

FIRST_OPEN_MONTH = "2030-04-01"
POSTINGS = "FROM posting p JOIN voucher v ON v.id = p.voucher"


def is_open(month: str) -> str:
    return f"EXISTS (SELECT FROM period WHERE month = {month} AND NOT locked)"


def is_draft(voucher: str) -> str:
    return f"EXISTS (SELECT FROM voucher WHERE id = {voucher} AND NOT booked)"


BOOKKEEPING = [
    ChangeRule("draft a voucher", "voucher", "INSERT",
               f"NOT new.booked AND {is_open('new.month')}"),
    ChangeRule("move a draft", "voucher", "UPDATE",
               f"NOT old.booked AND {is_open('new.month')}", ["month"]),
    ChangeRule("book a draft", "voucher", "UPDATE",
               f"NOT old.booked AND {is_open('old.month')}", ["booked"]),
    ChangeRule("add a posting", "posting", "INSERT", is_draft("new.voucher")),
    ChangeRule("edit a posting", "posting", "UPDATE", is_draft("old.voucher"),
               ["account", "cents"]),
    ChangeRule("remove a posting", "posting", "DELETE", is_draft("old.voucher")),
    ChangeRule("correct a remark", "posting", "UPDATE", columns=["remark"]),
    ChangeRule("lock a period", "period", "UPDATE", "new.locked", ["locked"])]


def ledger(rows: int) -> Scenario:
    """Two years of vouchers with four postings each. All months but the last two are locked.

    A third of the open months' vouchers are drafts, whose postings anyone may change.
    """
    month = "date '2028-06-01' + i % 24 * interval '1 month'"
    tables = (
        table("period", "month date, locked boolean NOT NULL",
              series(f"{month}, i < 22", 24), key="month")
        + table("voucher", "id int, month date NOT NULL, booked boolean NOT NULL",
                series(f"i, {month}, i % 24 < 22 OR i / 24 % 3 > 0", rows // 4),
                key="id", index="booked, month")
        + table("posting", "id int, voucher int NOT NULL, account int NOT NULL,"
                " cents int NOT NULL, remark text",
                series("i, i / 4, i % 83, 1 + i % 9973, NULL", rows // 4 * 4),
                key="id", index="voucher"))
    balances = f"SELECT account, sum(cents) {POSTINGS} WHERE booked AND month {{}} GROUP BY account"
    locked = Check(
        "Ledger: balances of the locked months", balances.format(f"< '{FIRST_OPEN_MONTH}'"), True,
        f"SELECT NOT EXISTS (SELECT FROM period WHERE NOT locked AND month < '{FIRST_OPEN_MONTH}')")
    return Scenario(tables, [], [
        locked,
        replace(locked, title="Ledger: the same, one month unlocked", stable=False,
                change="UPDATE period SET locked = false WHERE month = '2029-03-01'"),
        Check("Ledger: balances of an open month", balances.format(f"= '{FIRST_OPEN_MONTH}'"),
              False, f"SELECT NOT {is_open(repr(FIRST_OPEN_MONTH))}"),
        Check("Ledger: remarks of a locked month",
              f"SELECT count(remark) {POSTINGS} WHERE month = '2029-03-01'", False)],
        BOOKKEEPING, [
        Chart("Ledger: turnover by month",
              f"SELECT month, sum(cents) {POSTINGS} WHERE booked GROUP BY month",
              f"month < '{FIRST_OPEN_MONTH}'")])


def refunds(rows: int) -> Scenario:
    """A year of tickets. Each can be refunded for 14 days, by an update of its own row."""
    tables = instances("ticket", "cents int NOT NULL, refunded int NOT NULL DEFAULT 0", series(
        """i, CASE WHEN i % 41 = 0 THEN 'refunded' ELSE 'start' END,
           timestamptz '2030-05-01 12:00' - i % 365 * interval '1 day', 900 + i % 50,
           CASE WHEN i % 41 = 0 THEN 900 + i % 50 ELSE 0 END""", rows))
    tables += "CREATE INDEX ON ticket (started_at);"
    model = Process("ticket", [Transition(
        "refund", "start", "refunded", "now() < input.started_at + interval '14 days'",
        "UPDATE ticket SET refunded = cents WHERE id = input.id")])

    def takings(title: str, before: str, stable: bool) -> Check:
        tickets = f"FROM ticket WHERE started_at < '{before}'"
        refundable = "place = 'start' AND started_at > '2030-04-18'"
        return Check(title, f"SELECT sum(cents - refunded) {tickets}", stable,
                     f"SELECT NOT EXISTS (SELECT {tickets} AND {refundable})")

    return Scenario(tables, [model], [
        takings("Refund window: closed", "2030-04-01", True),
        takings("Refund window: still open", "2030-05-01", False)], charts=[
        Chart("Refund window: takings by month",
              """SELECT date_trunc('month', started_at) AS month, sum(cents - refunded)
                 FROM ticket GROUP BY 1""", "month < '2030-04-01'")])
