"""A company's books in Tryton, made through its own client library, and reports on them.

January is locked, February is closed and March is open. Needs what with-tryton sets up.
"""

from datetime import date
from decimal import Decimal

import psycopg2
from proteus import Model, Wizard, config
from trytond.modules.account.tests.tools import create_chart, create_fiscalyear, get_accounts
from trytond.modules.account_invoice.tests.tools import set_fiscalyear_invoice_sequences
from trytond.modules.company.tests.tools import create_company, get_company

DATABASE = "tryton"
YEAR = 2024

LINES = "account_move_line l JOIN account_move m ON m.id = l.move"
TRIAL_BALANCE = f"SELECT l.account, sum(l.debit), sum(l.credit) FROM {LINES} WHERE {{}} GROUP BY 1"


def connect():
    connection = psycopg2.connect(dbname=DATABASE)
    connection.autocommit = True
    return connection


def day(month, number):
    return date(YEAR, month, number)


def new(model, **values):
    record = Model.get(model)(**values)
    record.save()
    return record


class Books:
    """Making one creates the company and its chart; fill() then books the three months."""

    def __init__(self):
        config.set_trytond(f"postgresql:///{DATABASE}")
        create_company()
        self.company = get_company()
        self.company.cancel_invoice_out = True
        self.company.save()
        self.year = set_fiscalyear_invoice_sequences(create_fiscalyear(self.company, day(1, 1)))
        self.year.click("create_period")
        self.locked, self.closed, self.open, self.unused = self.year.periods[:4]
        create_chart(self.company)
        self.accounts = get_accounts(self.company)
        self.journal, = Model.get("account.journal").find([("type", "=", "cash")])
        self.customer = new("party.party", name="Customer")
        self.payment_method = new("account.invoice.payment.method", name="Cash",
                                  journal=self.journal, credit_account=self.accounts["cash"],
                                  debit_account=self.accounts["cash"])
        unit, = Model.get("product.uom").find([("name", "=", "Unit")])
        category = new("product.category", name="Services", accounting=True,
                       account_revenue=self.accounts["revenue"])
        self.product, = new("product.template", name="Advice", type="service", salable=True,
                            default_uom=unit, list_price=Decimal(50),
                            account_category=category).products

    def fill(self):
        self.paid_invoice = self.invoice(day(1, 5), 100, "post")
        self.pay(self.paid_invoice, day(1, 20))
        self.locked_invoice = self.invoice(day(1, 10), 200, "post")
        self.locked_move = self.move(day(1, 15), 30, "post")
        self.closed_invoice = self.invoice(day(2, 7), 300, "post")
        self.closed_move = self.move(day(2, 15), 40, "post")
        self.open_invoice = self.invoice(day(3, 4), 400, "post")
        self.draft_invoice = self.invoice(day(3, 8), 500)
        self.draft_move = self.move(day(3, 15), 50)
        self.sale(day(3, 9), "quote", "confirm")
        self.locked.click("close")
        self.locked.click("lock")
        self.closed.click("close")

    def invoice(self, when, amount, *buttons):
        invoice = Model.get("account.invoice")(type="out", party=self.customer, invoice_date=when)
        invoice.lines.new(account=self.accounts["revenue"], description="Advice", quantity=1,
                          unit_price=Decimal(amount))
        return saved(invoice, buttons)

    def move(self, when, amount, *buttons, period=None):
        move = Model.get("account.move")(period=period or self.year.periods[when.month - 1],
                                         journal=self.journal)
        move.date = when
        move.lines.new(account=self.accounts["expense"], debit=Decimal(amount))
        move.lines.new(account=self.accounts["cash"], credit=Decimal(amount))
        return saved(move, buttons)

    def sale(self, when, *buttons):
        sale = Model.get("sale.sale")(party=self.customer, sale_date=when, invoice_method="order")
        sale.lines.new(product=self.product, quantity=2).unit_price = Decimal(50)
        return saved(sale, buttons)

    def pay(self, invoice, when):
        wizard = Wizard("account.invoice.pay", [invoice])
        wizard.form.payment_method, wizard.form.date = self.payment_method, when
        wizard.execute("choice")
        invoice.reload()

    def reports(self):
        locked = f"m.period = {self.locked.id}"
        january = f"m.date BETWEEN '{day(1, 1)}' AND '{day(1, 31)}'"
        receivables = (f"SELECT l.party, sum(l.debit - l.credit) FROM {LINES} WHERE l.account = "
                       f"{self.accounts['receivable'].id} AND l.reconciliation IS NULL {{}} "
                       "GROUP BY 1")
        total = "SELECT sum(quantity * unit_price) FROM account_invoice_line WHERE invoice = {}"
        return {
            "locked trial balance": TRIAL_BALANCE.format(locked),
            "locked journal": "SELECT m.post_number, m.date, m.journal, l.account, l.party, "
                              f"l.description, l.debit, l.credit FROM {LINES} WHERE {locked}",
            "locked balance by account name":
                f"SELECT a.name, sum(l.debit - l.credit) FROM {LINES} JOIN account_account a "
                f"ON a.id = l.account WHERE {locked} GROUP BY 1",
            "trial balance by January's dates": TRIAL_BALANCE.format(january),
            "closed trial balance": TRIAL_BALANCE.format(f"m.period = {self.closed.id}"),
            "open trial balance": TRIAL_BALANCE.format(f"m.period = {self.open.id}"),
            "open receivables": receivables.format(""),
            "open receivables of the locked period": receivables.format(f"AND {locked}"),
            "a posted move of the closed period":
                "SELECT account, debit, credit FROM account_move_line "
                f"WHERE move = {self.closed_move.id}",
            "a posted invoice's total": total.format(self.open_invoice.id),
            "a draft invoice's total": total.format(self.draft_invoice.id),
            "January's invoices by state": "SELECT state, count(*) FROM account_invoice WHERE "
                                           f"invoice_date <= '{day(1, 31)}' GROUP BY 1",
            "sales by state": "SELECT state, count(*) FROM sale_sale GROUP BY 1"}


def saved(record, buttons):
    record.save()
    for button in buttons:
        record.click(button)
    return record
