-- mdbp_annotate, mdbp_new_answers and mdbp_row_bounds.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SET LOCAL timezone = 'UTC';
SET LOCAL client_min_messages = error;
SELECT no_plan();

\ir fixtures/registration.sql

CREATE FUNCTION shown(answer jsonb) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(coalesce(value, 'null'), ',' ORDER BY key) FROM jsonb_each_text(answer)
$$;
CREATE FUNCTION marks(query text, as_of timestamptz DEFAULT '2026-11-15') RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(shown(answer) || ':' || coalesce(stable::text, 'undecided'), ' ' ORDER BY n)
    FROM mdbp_annotate(query, as_of => as_of) WITH ORDINALITY AS a (answer, stable, n)
$$;
CREATE FUNCTION answers(query text, as_of timestamptz DEFAULT '2026-11-15') RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(concat(shown(answer), nullif(open_columns, '{}')), ' ' ORDER BY shown(answer) COLLATE "C")
    FROM mdbp_new_answers(query, as_of => as_of)
$$;
CREATE FUNCTION bounds(query text, as_of timestamptz DEFAULT '2026-11-15') RETURNS text LANGUAGE sql AS $$
    SELECT concat(at_least, '..', at_most) FROM mdbp_row_bounds(query, as_of => as_of)
$$;

\set programs 'SELECT program, count(*) AS size FROM enrolment GROUP BY 1 ORDER BY 1'
SELECT is(marks(:'programs'), 'mscCS,1:false mscEco,1:true', 'in November only mscEco is final');
SELECT is(marks(:'programs', '2026-10-10'), 'mscCS,1:false mscEco,1:false', 'in October neither is');
SELECT is(marks(:'programs', '2027-01-01'), 'mscCS,1:true mscEco,1:true', 'in January both are');
SELECT is(marks(:'cs'), 'bob:true', 'a row stays although others may join it');
SELECT is(answers(:'cs'), 'mary', 'the only new mscCS answer is mary');
SELECT is(bounds(:'cs'), '1..2', 'so there are one or two');
SELECT is(answers(:'eco'), NULL, 'a stable report has no new answers');
SELECT is(bounds(:'eco'), '1..1', 'and its bounds meet');
SELECT is(answers(:'eco', '2026-10-10'), '{student}', 'while anyone can apply, the column is open');
SELECT is(answers('SELECT * FROM registered WHERE course <> ''compLogic''', '2026-10-10'), 'db{student} econ{student}',
          'the other columns keep their values');
SELECT is(bounds(:'eco', '2026-10-10'), '1..', 'and there is no upper bound');
SELECT is(bounds('SELECT count(*) FROM registered', '2026-10-10'), '1..1', 'an aggregate is one row');
SELECT is(bounds(:'programs', '2026-10-10'), '2..2', 'groups stay while their values change');
SELECT is((SELECT count(*) FROM mdbp_new_answers(:'cs', '2026-09-01', '2026-08-01')), 0::bigint, 'until is obeyed');

-- Negation
\set waiting 'SELECT student FROM admitted a WHERE NOT EXISTS (SELECT FROM registered r WHERE r.student = a.student AND r.course = ''compLogic'') ORDER BY 1'
INSERT INTO admitted VALUES ('zoe', 'history');
SELECT is(marks(:'waiting'), 'mary:false zoe:true', 'a row that can be lost is not final');
SELECT is(answers(:'waiting'), NULL, 'and none can be gained');
SELECT is(marks($$ SELECT a.student, r.course AS taken FROM admitted a LEFT JOIN registered r USING (student, course)
                   WHERE a.course = 'compLogic' ORDER BY 1 $$),
          'bob,compLogic:true mary,null:false', 'an outer join loses its unmatched row');

-- A ledger whose months are locked one by one
CREATE TABLE entry (id int PRIMARY KEY, place text NOT NULL, started_at date NOT NULL,
                    booked date NOT NULL, account text, amount int NOT NULL);
CREATE TABLE period (first_day date PRIMARY KEY, next_month date NOT NULL, locked boolean NOT NULL);
CREATE TABLE ledger (id serial, booked date NOT NULL, account text, amount int NOT NULL);
INSERT INTO period VALUES ('2026-01-01', '2026-02-01', true), ('2026-04-01', '2026-05-01', false);
INSERT INTO ledger (booked, account, amount)
VALUES ('2026-01-10', 'cash', 10), ('2026-01-20', NULL, 20), ('2026-04-02', 'cash', 5), ('2026-04-03', NULL, 7);
SELECT mdbp_create_process('posting', 'entry');
SELECT mdbp_add_transition('posting', 'post', 'start', 'end',
    'EXISTS (SELECT FROM period WHERE NOT locked AND input.booked >= first_day AND input.booked < next_month)',
    'INSERT INTO ledger (booked, account, amount) VALUES (input.booked, input.account, input.amount)');

SELECT is(marks($$ SELECT sum(amount) FROM ledger GROUP BY date_trunc('month', booked) ORDER BY 1 DESC $$),
          '30:true 12:false', 'January is final and April is not, by a hidden key');
SELECT is(marks($$ SELECT date_trunc('month', booked)::date AS month, sum(amount) FROM ledger GROUP BY 1 ORDER BY 1 $$),
          '2026-01-01,30:true 2026-04-01,12:false', 'and by a key that is shown');
SELECT is(marks('SELECT first_day, sum(amount) FROM period JOIN ledger ON booked >= first_day AND booked < next_month
                 GROUP BY 1 ORDER BY 1'), '2026-01-01,30:true 2026-04-01,12:false', 'and by a joined one');
SELECT is(marks('SELECT account, sum(amount) FROM ledger GROUP BY 1 ORDER BY 1'), 'cash,15:false null,27:false',
          'a NULL key can gain rows');
SELECT is(marks('SELECT sum(amount) FROM ledger GROUP BY extract(month FROM booked) ORDER BY 1 DESC'),
          '30:true 12:false', 'a month of the year is a key too');
SELECT is(marks($$ SELECT sum(amount) FROM ledger GROUP BY to_char(booked, 'YYYY-MM') ORDER BY 1 DESC $$),
          '30:true 12:false', 'and so is a formatted month');
SELECT is(bounds('SELECT account FROM ledger LIMIT 6'), '4..6', 'a LIMIT keeps the lower bound');
SELECT is(bounds($$ SELECT first_day FROM period WHERE NOT EXISTS (SELECT FROM ledger WHERE booked = first_day) $$),
          '1..2', 'a result that only shrinks has an upper bound');

-- Only running instances
SELECT mdbp_set_closed('posting', true);
INSERT INTO entry VALUES (1, 'start', '2026-04-05', '2026-04-05', NULL, 1), (2, 'start', '2026-04-05', '2026-04-06', 'bank', 2),
                         (3, 'start', '2026-04-05', '2026-01-05', 'cash', 3), (4, 'start', '2026-04-05', '2026-04-07', 'bank', 8);
SELECT is(marks('SELECT account, sum(amount) FROM ledger GROUP BY 1 ORDER BY 1'), 'cash,15:true null,27:false',
          'the NULL group is one like any other');
SELECT is(marks('SELECT account, max(amount) FROM ledger GROUP BY 1 ORDER BY 1'), 'cash,10:true null,20:true',
          'a maximum that nothing beats is final');
SELECT is(marks('SELECT account FROM ledger GROUP BY 1 HAVING count(*) = 2 ORDER BY 1'), 'cash:true null:false',
          'a group can fail its HAVING');
SELECT is(marks('SELECT amount FROM ledger ORDER BY amount DESC LIMIT 3'), '20:true 10:true 7:false', 'a top three');
SELECT is(answers('SELECT account, amount FROM ledger'), 'bank,2 bank,8 null,1', 'new answers can hold NULL');
SELECT is(answers('SELECT DISTINCT account FROM ledger'), 'bank', 'a NULL that is there is not new');
SELECT is(bounds('SELECT DISTINCT account FROM ledger'), '2..3', 'bounds count distinct rows once');
SELECT is(bounds('SELECT account FROM ledger'), '4..7', 'a serial makes one new row for each step');
SELECT is((SELECT count(*)::int FROM mdbp_new_answers('SELECT amount FROM ledger', max_rows => n)), least(n, 3),
          'max_rows = ' || n)
FROM unnest(ARRAY[0, 2, 3, 4]) AS n;

SELECT is(marks('SELECT * FROM ledger WHERE false'), NULL, 'an empty result has no marks');
SELECT is(marks('VALUES (1), (1)'), '1:true 1:true', 'duplicates are all listed');
SELECT throws_ok($$ SELECT mdbp_new_answers('TABLE ledger', max_rows => -1) $$, '22023', NULL, 'a negative max_rows');
SELECT throws_ok(format($$ SELECT %s('TABLE ledger', '2026-01-01', '2026-01-01') $$, name), '22023', NULL,
                 name || ' needs until after as_of')
FROM unnest(ARRAY['mdbp_annotate', 'mdbp_new_answers', 'mdbp_row_bounds']) AS name;

SELECT * FROM finish();
ROLLBACK;
