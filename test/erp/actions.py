"""What a bookkeeper does to the books, or tries to. The actions run in this order."""

from collections import namedtuple
from decimal import Decimal

from proteus import Model, Wizard
from trytond.exceptions import UserError

from books import day, new

Action = namedtuple("Action", "name run is_allowed")
ACTIONS = []


def action(is_allowed):
    return lambda run: ACTIONS.append(Action(run.__name__.replace("_", " "), run, is_allowed))


def attempt(action, books):
    """Tryton's reason for refusing it, or None."""
    try:
        action.run(books)
    except UserError as error:
        return error.message
    return None


def fresh(record):
    """The stored record, without the edits that Tryton has refused."""
    return type(record)(record.id)


def edit(record, **values):
    record = fresh(record)
    for name, value in values.items():
        setattr(record, name, value)
    record.save()


def receivable_line(books, invoice):
    return next(line for line in fresh(invoice).move.lines
                if line.account == books.accounts["receivable"])


@action(is_allowed=True)
def edit_a_draft_move(books):
    for line in fresh(books.draft_move).lines:
        edit(line, debit=line.debit * 2, credit=line.credit * 2)


@action(is_allowed=False)
def edit_a_locked_line(books):
    edit(fresh(books.locked_move).lines[0], description="changed")


@action(is_allowed=False)
def add_a_line_to_a_locked_move(books):
    new("account.move.line", move=books.locked_move, account=books.accounts["cash"],
        debit=Decimal(1))


@action(is_allowed=False)
def put_an_unbalanced_line_on_a_locked_move(books):
    line = fresh(books.move(day(3, 19), 8)).lines[0]
    edit(line, debit=line.debit * 2, credit=line.credit * 2)
    edit(line, move=books.locked_move)


@action(is_allowed=False)
def delete_a_locked_move(books):
    fresh(books.locked_move).delete()


@action(is_allowed=False)
def book_into_the_locked_period(books):
    books.move(day(1, 25), 7, "post")


@action(is_allowed=False)
def back_date_a_draft_move(books):
    edit(books.draft_move, period=books.locked, date=day(1, 25))


@action(is_allowed=False)
def back_date_an_invoice(books):
    books.invoice(day(1, 25), 70, "post")


@action(is_allowed=False)
def delete_the_locked_period(books):
    fresh(books.locked).delete()


@action(is_allowed=True)
def press_reopen_on_the_locked_period(books):
    """Tryton ignores a button that the state has no transition for."""
    fresh(books.locked).click("reopen")
    assert fresh(books.locked).state == "locked"


@action(is_allowed=True)
def post_a_move(books):
    fresh(books.draft_move).click("post")


@action(is_allowed=True)
def delete_a_draft_move(books):
    books.move(day(3, 20), 9).delete()


@action(is_allowed=True)
def edit_and_post_a_draft_invoice(books):
    edit(fresh(books.draft_invoice).lines[0], quantity=3)
    fresh(books.draft_invoice).click("post")


@action(is_allowed=True)
def delete_a_draft_invoice(books):
    books.invoice(day(3, 21), 11).delete()


@action(is_allowed=False)
def edit_a_posted_invoice(books):
    edit(fresh(books.open_invoice).lines[0], quantity=3)


@action(is_allowed=True)
def reschedule_a_locked_line(books):
    edit(receivable_line(books, books.locked_invoice), maturity_date=day(6, 30))


@action(is_allowed=True)
def pay_a_locked_invoice_and_so_reconcile_its_line(books):
    books.pay(fresh(books.locked_invoice), day(3, 22))
    assert receivable_line(books, books.locked_invoice).reconciliation


@action(is_allowed=True)
def unreconcile_a_locked_line(books):
    Wizard("account.move.unreconcile_lines", [receivable_line(books, books.paid_invoice)])


@action(is_allowed=True)
def cancel_a_posted_invoice(books):
    fresh(books.open_invoice).click("cancel")


@action(is_allowed=False)
def make_the_cancelled_invoice_a_draft(books):
    fresh(books.open_invoice).click("draft")


@action(is_allowed=True)
def reopen_the_closed_period_and_book_into_it(books):
    fresh(books.closed).click("reopen")
    Model.get("account.journal.period").click(
        Model.get("account.journal.period").find([("period", "=", books.closed.id)]), "reopen")
    books.move(day(2, 20), 13, "post")


@action(is_allowed=True)
def book_into_an_adjustment_period_over_the_locked_one(books):
    period = new("account.period", name="Adjustment", type="adjustment", fiscalyear=books.year,
                 start_date=day(1, 1), end_date=day(1, 31))
    books.move(day(1, 31), 17, "post", period=period)


@action(is_allowed=True)
def delete_an_unused_period(books):
    fresh(books.unused).delete()


@action(is_allowed=True)
def rename_an_account(books):
    edit(books.accounts["cash"], template_override=True, name="Till")


@action(is_allowed=True)
def confirm_a_sale(books):
    books.sale(day(3, 25), "quote", "confirm")
