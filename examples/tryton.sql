-- What the ERP Tryton 6.0 may do to its books, as change rules.
--
-- Run it in a Tryton database that has the modules account_invoice and sale. "make test-erp" does
-- so, and then tries to change the reports that were called final.
--
-- The rules follow what Tryton's forms and buttons allow. A script that writes read-only fields,
-- such as a period's state, can do more. Tryton stamps write_date and write_uid on every update.
-- Tables with no rule, such as parties and products, are assumed fixed, and mdbp_check says so.

CREATE EXTENSION IF NOT EXISTS mdbp;

-- Periods: open <-> close -> locked. Nothing leaves "locked".

-- An adjustment period may overlap any other, a locked one too. So a range of dates is never
-- final, though a period is.
SELECT mdbp_allow_change('add a period', 'account_period', 'INSERT', $$ new.state = 'open' $$);

SELECT mdbp_allow_change('rename a period', 'account_period', 'UPDATE',
  columns => '{name,type,post_move_sequence,write_date,write_uid}');

SELECT mdbp_allow_change('redate an unused period', 'account_period', 'UPDATE',
  columns   => '{start_date,end_date,fiscalyear,write_date,write_uid}',
  condition => $$ NOT EXISTS (SELECT FROM account_move m WHERE m.period = old.id) $$);

SELECT mdbp_allow_change('delete an unused period', 'account_period', 'DELETE',
  $$ NOT EXISTS (SELECT FROM account_move m WHERE m.period = old.id) $$);

SELECT mdbp_allow_change('close a period', 'account_period', 'UPDATE',
  columns   => '{state,write_date,write_uid}',
  condition => $$ old.state = 'open' AND new.state = 'close' AND NOT EXISTS (
                    SELECT FROM account_move m WHERE m.period = old.id AND m.state <> 'posted') $$);

SELECT mdbp_allow_change('reopen or lock a period', 'account_period', 'UPDATE',
  columns   => '{state,write_date,write_uid}',
  condition => $$ old.state = 'close' AND new.state IN ('open', 'locked') $$);

-- Moves: draft -> posted. A draft lies in an open period. Cancelling a move adds an opposite one.

SELECT mdbp_allow_change('add a move', 'account_move', 'INSERT',
  $$ new.state = 'draft' AND EXISTS (
       SELECT FROM account_period p WHERE p.id = new.period AND p.state = 'open'
                                      AND new.date BETWEEN p.start_date AND p.end_date) $$);

SELECT mdbp_allow_change('edit a draft move', 'account_move', 'UPDATE',
  columns   => '{period,date,journal,company,number,description,origin,write_date,write_uid}',
  condition => $$ old.state = 'draft' AND EXISTS (
                    SELECT FROM account_period p WHERE p.id = new.period AND p.state = 'open'
                      AND new.date BETWEEN p.start_date AND p.end_date) $$);

SELECT mdbp_allow_change('post a move', 'account_move', 'UPDATE',
  columns   => '{state,post_number,post_date,write_date,write_uid}',
  condition => $$ old.state = 'draft' AND new.state = 'posted' $$);

-- Saving a line through its move stamps the move, even a posted one.
SELECT mdbp_allow_change('stamp a move', 'account_move', 'UPDATE',
  columns => '{write_date,write_uid}');

-- Its lines go with it, by a cascade.
SELECT mdbp_allow_change('delete a draft move', 'account_move', 'DELETE', $$ old.state = 'draft' $$);

-- Lines.

SELECT mdbp_allow_change('add a line', 'account_move_line', 'INSERT',
  $$ EXISTS (SELECT FROM account_move m WHERE m.id = new.move AND m.state = 'draft') $$);

SELECT mdbp_allow_change('edit a draft line', 'account_move_line', 'UPDATE',
  $$     EXISTS (SELECT FROM account_move m WHERE m.id = old.move AND m.state = 'draft')
     AND EXISTS (SELECT FROM account_move m WHERE m.id = new.move AND m.state = 'draft') $$);

SELECT mdbp_allow_change('delete a draft line', 'account_move_line', 'DELETE',
  $$ EXISTS (SELECT FROM account_move m WHERE m.id = old.move AND m.state = 'draft') $$);

-- These two columns stay open in a locked period too, so open receivables are never final.
SELECT mdbp_allow_change('reconcile or reschedule a line', 'account_move_line', 'UPDATE',
  columns => '{reconciliation,maturity_date,write_date,write_uid}');

SELECT mdbp_allow_change('reconcile', 'account_move_reconciliation', 'INSERT');
SELECT mdbp_allow_change('undo a reconciliation', 'account_move_reconciliation', 'DELETE');

-- Accounts can be renamed and renumbered at any time, so a final report shows their ids.

SELECT mdbp_allow_change('add an account', 'account_account', 'INSERT');
SELECT mdbp_allow_change('edit an account', 'account_account', 'UPDATE');
SELECT mdbp_allow_change('delete an unused account', 'account_account', 'DELETE',
  $$ NOT EXISTS (SELECT FROM account_move_line l WHERE l.account = old.id) $$);

-- Invoices: draft <-> validated -> posted <-> paid, and cancelled from all but paid.

SELECT mdbp_allow_change('add an invoice', 'account_invoice', 'INSERT', $$ new.state = 'draft' $$);

-- This covers validating, posting and cancelling it as well.
SELECT mdbp_allow_change('edit an unposted invoice', 'account_invoice', 'UPDATE',
  $$ old.state IN ('draft', 'validated') $$);

SELECT mdbp_allow_change('pay or cancel a posted invoice', 'account_invoice', 'UPDATE',
  columns   => '{state,cancel_move,invoice_report_cache,invoice_report_cache_id,
                 invoice_report_format,write_date,write_uid}',
  condition => $$ old.state IN ('posted', 'paid') AND new.state IN ('posted', 'paid', 'cancelled') $$);

-- Going back to draft deletes the invoice's move, which a posted move refuses. An invoice that is
-- posted in a batch has none until the batch runs.
SELECT mdbp_allow_change('edit an invoice with no move', 'account_invoice', 'UPDATE',
  $$ old.move IS NULL $$);

SELECT mdbp_allow_change('delete an unnumbered invoice', 'account_invoice', 'DELETE',
  $$ old.state IN ('draft', 'validated', 'cancelled') AND old.number IS NULL $$);

-- Invoice lines. A sale may make them before there is an invoice to put them on.

SELECT mdbp_allow_change('add an invoice line', 'account_invoice_line', 'INSERT',
  $$ new.invoice IS NULL OR EXISTS (
       SELECT FROM account_invoice i WHERE i.id = new.invoice AND i.state IN ('draft', 'validated')) $$);

SELECT mdbp_allow_change('edit an invoice line', 'account_invoice_line', 'UPDATE',
  $$     (old.invoice IS NULL OR EXISTS (SELECT FROM account_invoice i WHERE i.id = old.invoice
                                           AND (i.state IN ('draft', 'validated') OR i.move IS NULL)))
     AND (new.invoice IS NULL OR EXISTS (SELECT FROM account_invoice i WHERE i.id = new.invoice
                                           AND (i.state IN ('draft', 'validated') OR i.move IS NULL))) $$);

SELECT mdbp_allow_change('annotate an invoice line', 'account_invoice_line', 'UPDATE',
  columns => '{note,origin,write_date,write_uid}');

SELECT mdbp_allow_change('delete an invoice line', 'account_invoice_line', 'DELETE',
  $$ old.invoice IS NULL OR EXISTS (SELECT FROM account_invoice i WHERE i.id = old.invoice
                                      AND (i.state IN ('draft', 'validated') OR i.move IS NULL)) $$);

-- Sales. The server lets a sale be edited in any state, so no report on sales is final.

SELECT mdbp_allow_change('add a sale', 'sale_sale', 'INSERT', $$ new.state = 'draft' $$);
SELECT mdbp_allow_change('edit a sale', 'sale_sale', 'UPDATE');
SELECT mdbp_allow_change('delete a sale', 'sale_sale', 'DELETE',
  $$ old.state IN ('draft', 'quotation', 'cancelled') $$);
