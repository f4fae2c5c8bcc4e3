-- mdbp_stable_until and mdbp_settles_at.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SET LOCAL timezone = 'UTC';
SET LOCAL client_min_messages = error;
SELECT no_plan();

\ir fixtures/registration.sql

SELECT is(mdbp_settles_at(:'eco', '2026-10-10'), '2026-11-01', 'mscEco settles on 1 November');
SELECT is(mdbp_settles_at(:'cs', '2026-10-10'), '2027-01-01', 'mscCS settles on 1 January');
SELECT is(mdbp_settles_at('SELECT program, count(*) FROM enrolment GROUP BY 1', '2026-10-10'), '2027-01-01',
          'a grouped report settles with its last group');
SELECT is(mdbp_settles_at(:'eco', '2026-11-15'), '2026-11-15', 'as_of if it has settled');
SELECT is(mdbp_settles_at('TABLE offer', '2026-10-10'), '2026-10-10', 'as_of for a fixed table');
SELECT is(mdbp_settles_at('SELECT count(*) FROM application', '2026-10-10'), 'infinity', 'never, without a deadline');
SELECT is(mdbp_settles_at('SELECT * FROM admitted EXCEPT SELECT * FROM registered', '2026-10-10'), '2027-01-01',
          'rows that can be lost settle too');

SELECT is(mdbp_stable_until(:'eco', '2026-08-01'), '2026-09-01', 'stable until applications open');
SELECT is(mdbp_stable(:'eco', '2026-09-01', '2026-08-01'), true, 'as mdbp_stable confirms');
SELECT is(mdbp_stable(:'eco', '2026-09-01 00:00:00.000001', '2026-08-01'), false, 'and no longer');
SELECT is(mdbp_stable_until(:'eco', '2026-10-10'), '2026-10-10', 'as_of while they are open');
SELECT is(mdbp_stable_until(:'eco', '2026-11-15'), 'infinity', 'for ever once they have closed');
SELECT is(mdbp_stable_until('TABLE offer', '2026-10-10'), 'infinity', 'for ever for a fixed table');

INSERT INTO application VALUES (1, 'start', '2026-10-20', 'paul', 'econ');
SELECT is(mdbp_stable_until(:'eco', '2026-11-15'), '2026-11-15', 'a running instance leaves no stable time');
SELECT is(mdbp_settles_at(:'eco', '2026-11-15'), '2026-11-15', 'but does not delay the settling');
SELECT mdbp_set_closed('registration', true);
SELECT is(mdbp_settles_at(:'eco', '2026-10-10'), '2026-10-10', 'a closed process has settled');

-- Start columns of other types, and deadlines kept in a table
CREATE TABLE entry (id int PRIMARY KEY, place text NOT NULL, started_at date NOT NULL, month int NOT NULL);
CREATE TABLE period (month int PRIMARY KEY, opens date NOT NULL, last_day date NOT NULL);
CREATE TABLE ledger (id serial, month int);
INSERT INTO period VALUES (1, '2026-01-01', '2026-02-05'), (4, '2026-04-01', '2026-05-05');
SELECT mdbp_create_process('posting', 'entry');
SELECT mdbp_add_transition('posting', 'post', 'start', 'end',
    'EXISTS (SELECT FROM period WHERE month = input.month AND input.started_at BETWEEN opens AND last_day)',
    'INSERT INTO ledger (month) VALUES (input.month)');
\set april 'SELECT count(*) FROM ledger WHERE month = 4'
SELECT is(mdbp_settles_at(:'april', '2026-01-10'), '2026-05-06', 'the day after the last day');
SELECT is(mdbp_settles_at('SELECT count(*) FROM ledger WHERE month = 1', '2026-01-10'), '2026-02-06', 'for each period');
SELECT is(mdbp_settles_at('TABLE ledger', '2026-01-10'), '2026-05-06', 'and the last of them for all');
SELECT is(mdbp_stable_until(:'april', '2026-01-10'), '2026-04-01', 'stable until the period opens');
SELECT is(mdbp_stable_until('TABLE ledger', '2026-03-01 12:00'), '2026-04-01', 'and between two periods');
SELECT is(mdbp_stable_until(:'april', '2026-05-06'), 'infinity', 'and for ever after the last day');
SET LOCAL timezone = 'Asia/Tokyo';
SELECT is(mdbp_settles_at(:'april', '2026-01-10'), '2026-05-06 00:00+00',
          'a day ends at midnight where the process was defined');
SET LOCAL timezone = 'UTC';

CREATE TABLE bid (id int, place text NOT NULL, started_at timestamp NOT NULL);
CREATE TABLE accepted (id serial);
SELECT mdbp_create_process('bidding', 'bid');
SELECT mdbp_add_transition('bidding', 'accept', 'start', 'end', $$ input.started_at <= '2026-06-01 12:00' $$,
                           'INSERT INTO accepted DEFAULT VALUES');
SELECT is(mdbp_settles_at('TABLE accepted', '2026-01-01'), '2026-06-01 12:00:00.000001',
          'an inclusive deadline settles just after it');

SELECT is(mdbp_settles_at(NULL), NULL, 'no query, no time');
SELECT throws_ok($$ SELECT mdbp_settles_at('DELETE FROM ledger') $$, '0A000', NULL, 'only queries settle');
SELECT throws_ok($$ SELECT mdbp_stable_until('SELECT random()') $$, '0A000', NULL, 'and no volatile ones');

SELECT * FROM finish();
ROLLBACK;
