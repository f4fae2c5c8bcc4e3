-- From an application with no model to a report that the database keeps final.
--
-- The guard watches a ledger application for a while. mdbp drafts a model from what it saw, and
-- the guard then refuses whatever that model does not allow.
--
-- "make demo" runs this file in a throwaway cluster. To run it in a scratch database of your own:
--     psql -f examples/enforce.sql

\set QUIET on
\pset footer off
CREATE EXTENSION IF NOT EXISTS mdbp;
CREATE SCHEMA books;
SET search_path = books, public;

-- 1. The application's tables.

CREATE TABLE period (month text PRIMARY KEY, state text NOT NULL);
CREATE TABLE entry (
    id     serial PRIMARY KEY,
    month  text NOT NULL REFERENCES period,
    amount numeric(12, 2) NOT NULL
);
INSERT INTO period VALUES ('2026-01', 'locked'), ('2026-02', 'open'), ('2026-03', 'open');
INSERT INTO entry (month, amount) VALUES ('2026-01', 1200), ('2026-01', 310.40);

-- 2. Record the application at work.

SELECT count(*) AS recorded FROM mdbp_guard('record', '{period,entry}') \gset

INSERT INTO entry (month, amount) VALUES ('2026-02', 1200), ('2026-02', 98.90);
UPDATE entry SET amount = 89.90 WHERE amount = 98.90;
UPDATE period SET state = 'locked' WHERE month = '2026-02';

-- 3. Draft the model, and take it as it is.

SELECT string_agg(line, E'\n') AS draft FROM mdbp_draft() line \gset
\echo
\echo 'A ledger application ran while the guard recorded it. This is the model that mdbp drafts:'
\echo
\echo :draft
\echo
SELECT format('DO %L', 'BEGIN EXECUTE ' || quote_literal(:'draft') || '; END') \gexec

-- 4. Mark the report. It starts from the periods, so that a month with no entry has a row.

DO $view$ BEGIN PERFORM mdbp_create_view('monthly_total', $$
    SELECT p.month, coalesce(sum(e.amount), 0) AS total
    FROM period p LEFT JOIN entry e ON e.month = p.month
    GROUP BY p.month ORDER BY p.month $$);
END $view$;

-- 5. Enforce it.

SELECT count(*) AS enforced FROM mdbp_guard('error', '{period,entry}') \gset
SET mdbp.require_guards = on;

\echo 'With the guard enforcing that model, the locked months are final:'
\echo
TABLE monthly_total;

CREATE FUNCTION attempt(statement text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE statement;
    RETURN 'done';
EXCEPTION WHEN integrity_constraint_violation THEN
    RETURN 'refused';
END $$;

\echo 'The application goes on working, but nobody can change them:'
\echo
SELECT statement, attempt(statement) AS outcome FROM unnest(ARRAY[
    $$INSERT INTO entry (month, amount) VALUES ('2026-03', 1200)$$,
    $$INSERT INTO entry (month, amount) VALUES ('2026-02', 5)$$,
    $$UPDATE entry SET amount = 0 WHERE month = '2026-01'$$,
    $$UPDATE period SET state = 'open' WHERE month = '2026-02'$$]) statement;
