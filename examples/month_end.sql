-- Which months of the ledger can still change?
--
-- Invoices are approved and then posted to the month of their date, unless that month is locked.
-- The locks are rows in a table, so closing a month needs no change to the model.
--
-- Run it in a scratch database, or in a throwaway cluster:
--     scripts/with-cluster psql -f examples/month_end.sql

\set QUIET on
\pset footer off
CREATE EXTENSION IF NOT EXISTS mdbp;
CREATE SCHEMA accounts;
SET search_path = accounts, public;
SET timezone = 'UTC';

-- 1. The books.

CREATE TABLE period (
    name      text PRIMARY KEY,
    first_day date NOT NULL,
    last_day  date NOT NULL,
    locked    boolean NOT NULL
);
CREATE TABLE ledger (
    entry     serial PRIMARY KEY,
    booked_on date NOT NULL,
    account   text NOT NULL,
    amount    numeric(12, 2) NOT NULL
);
CREATE TABLE invoice (
    number      int PRIMARY KEY,
    status      text NOT NULL,
    received_at timestamptz NOT NULL,
    dated       date NOT NULL,
    account     text NOT NULL,
    amount      numeric(12, 2) NOT NULL
);

INSERT INTO period VALUES
    ('January',  '2026-01-01', '2026-01-31', true),
    ('February', '2026-02-01', '2026-02-28', true),
    ('March',    '2026-03-01', '2026-03-31', false),
    ('April',    '2026-04-01', '2026-04-30', false);
INSERT INTO ledger (booked_on, account, amount) VALUES
    ('2026-01-05', 'rent', 1200), ('2026-01-19', 'travel', 310.40),
    ('2026-02-05', 'rent', 1200),
    ('2026-03-05', 'rent', 1200), ('2026-03-11', 'travel', 89.90),
    ('2026-04-05', 'rent', 1200);
INSERT INTO invoice VALUES
    (101, 'posted',   '2026-04-05', '2026-04-05', 'rent',   1200),
    (102, 'approved', '2026-04-07', '2026-03-27', 'travel', 415.00),
    (103, 'received', '2026-04-08', '2026-02-20', 'travel', 62.50);

-- 2. The process, on the invoice table's own column names.

DO $model$ BEGIN

PERFORM mdbp_create_process('payables', instances => 'invoice', start_place => 'received',
    id_column => 'number', place_column => 'status', time_column => 'received_at');

PERFORM mdbp_add_transition('payables', 'approve', 'received', 'approved');
PERFORM mdbp_add_transition('payables', 'dispute', 'received', 'disputed');
PERFORM mdbp_add_transition('payables', 'resolve', 'disputed', 'received');
PERFORM mdbp_add_transition('payables', 'post', 'approved', 'posted',
    condition => $$ EXISTS (SELECT FROM period
                            WHERE input.dated BETWEEN first_day AND last_day AND NOT locked) $$,
    write     => $$ INSERT INTO ledger (booked_on, account, amount)
                    VALUES (input.dated, input.account, input.amount) $$);

END $model$;

-- 3. The close.

CREATE VIEW expenses AS
    SELECT name AS month, first_day, sum(amount) AS total
    FROM ledger JOIN period ON booked_on BETWEEN first_day AND last_day
    GROUP BY name, first_day;

-- A check is an ordinary function call, so a view can make one for each row.
CREATE VIEW closing_status AS
    SELECT month, total,
           mdbp_stable(format('SELECT total FROM accounts.expenses WHERE month = %L', month),
                       as_of => '2026-04-10') AS final
    FROM expenses ORDER BY first_day;

\echo
\echo 'It is 10 April 2026. Invoice 103 is dated February, but came too late to be posted there.'
\echo
TABLE closing_status;

\echo 'Invoice 102 is posted, and March is locked:'
\echo
INSERT INTO ledger (booked_on, account, amount) VALUES ('2026-03-27', 'travel', 415.00);
UPDATE invoice SET status = 'posted' WHERE number = 102;
UPDATE period SET locked = true WHERE name = 'March';
TABLE closing_status;

\echo 'No process writes the periods, so the verdict holds only while nobody unlocks one. It says so:'
\echo
SELECT stable AS "first quarter is final", assumed_fixed
FROM mdbp_check($$ SELECT account, sum(amount) FROM ledger
                   WHERE booked_on < '2026-04-01' GROUP BY account $$, as_of => '2026-04-10');
