-- Verdicts, witnesses, marks and times on models that update and delete.
BEGIN;
\ir include/verdicts.sql

CREATE FUNCTION public.steps(query text) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(coalesce(transition, 'start'), ', ' ORDER BY step)
    FROM mdbp_witness(query, as_of => '2026-03-10') $$;
CREATE FUNCTION public.marks(query text) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(answer ->> 'k' || ':' || coalesce(stable::text, 'undecided'), ' ' ORDER BY answer ->> 'k')
    FROM mdbp_annotate(query, as_of => '2026-03-10') $$;

-- A warehouse. A stocktake can be frozen and thawed, until it is signed off.
CREATE SCHEMA scenario;
CREATE TABLE stocktake (id int PRIMARY KEY, status text NOT NULL, remark text);
CREATE TABLE tally (id serial PRIMARY KEY, stocktake int NOT NULL REFERENCES stocktake ON DELETE CASCADE,
                    shelf int NOT NULL, pieces int NOT NULL, checked_by text);
INSERT INTO stocktake VALUES (1, 'signed'), (2, 'frozen'), (3, 'counting');
INSERT INTO tally (stocktake, shelf, pieces) SELECT s, shelf, 5 FROM generate_series(1, 3) s, generate_series(1, 2) shelf
ORDER BY s, shelf;

\set counting 'EXISTS (SELECT FROM stocktake s WHERE s.status = ''counting'' AND s.id = '
SELECT mdbp_allow_change('count', 'tally', 'INSERT', :'counting' || 'new.stocktake)', '{stocktake,shelf,pieces}'),
       mdbp_allow_change('recount', 'tally', 'UPDATE', :'counting' || 'old.stocktake)', '{pieces}'),
       mdbp_allow_change('check', 'tally', 'UPDATE', columns => '{checked_by}'),
       mdbp_allow_change('freeze', 'stocktake', 'UPDATE', $$ old.status = 'counting' AND new.status = 'frozen' $$, '{status}'),
       mdbp_allow_change('thaw', 'stocktake', 'UPDATE', $$ old.status = 'frozen' AND new.status = 'counting' $$, '{status}'),
       mdbp_allow_change('sign', 'stocktake', 'UPDATE', $$ old.status = 'frozen' AND new.status = 'signed' $$, '{status}') \g /dev/null

SELECT stable(
    'SELECT id, remark FROM stocktake',  -- columns that nothing sets
    'SELECT sum(pieces) FROM tally WHERE stocktake = 1',  -- rows that nothing reaches
    'SELECT shelf, max(pieces) FROM tally WHERE stocktake = 1 GROUP BY shelf',
    'SELECT status FROM stocktake WHERE id = 1',
    $$ SELECT FROM stocktake WHERE status = 'lost' $$,
    'SELECT count(*) FROM stocktake s WHERE EXISTS (SELECT FROM tally t WHERE t.stocktake = s.id)');
SELECT unstable(
    'SELECT checked_by FROM tally WHERE stocktake = 1',
    'SELECT sum(pieces) FROM tally WHERE stocktake = 2',
    'SELECT status FROM stocktake WHERE id = 3',  -- although it can be changed back
    $$ SELECT sum(pieces) FROM tally t JOIN stocktake s ON s.id = t.stocktake WHERE s.status = 'signed' $$);
SELECT is(steps('SELECT status FROM stocktake WHERE id = 3 AND status = ''signed'''), 'freeze, sign', 'a witness of two changes');
SELECT is(steps('SELECT pieces FROM tally WHERE id = 3'), 'thaw, recount', 'a change that enables another');
SELECT is((SELECT input FROM mdbp_witness('SELECT status FROM stocktake WHERE id = 3', as_of => '2026-03-10')),
          '{"old": {"id": 3, "status": "counting", "remark": null}, "new": {"id": 3, "status": "frozen", "remark": null}}',
          'a change shows both rows whole');
SELECT matches((SELECT reason FROM mdbp_check('SELECT status FROM stocktake WHERE id = 3', as_of => '2026-03-10')),
               '"freeze".*stocktake.*3|stocktake.*3.*"freeze"', 'the reason names the rule, the table and the row');
SELECT is(marks('SELECT stocktake AS k, sum(pieces) FROM tally GROUP BY 1'), '1:true 2:false 3:false', 'marks');
SELECT is((SELECT (at_least, at_most)::text FROM mdbp_row_bounds('SELECT pieces FROM tally WHERE stocktake = 1')), '(2,2)',
          'bounds of a final result');
SELECT is((SELECT at_most FROM mdbp_row_bounds('TABLE tally')), NULL, 'no bound on what a rule inserts');

-- Cascades
SELECT mdbp_allow_change('abandon', 'stocktake', 'DELETE', $$ old.status = 'counting' $$) \g /dev/null
SELECT stable('SELECT count(*) FROM tally WHERE stocktake = 1');
SELECT is(steps('SELECT shelf FROM tally WHERE id = 3'), 'thaw, abandon', 'a delete cascades');
SELECT ok((SELECT at_least <= 2 FROM mdbp_row_bounds('TABLE tally')), 'and lowers the bound');

-- With mdbp.require_guards, a proof needs a guard on the tables of the query and of the rules.
SET LOCAL mdbp.require_guards = on;
\set signed 'SELECT sum(pieces) FROM tally WHERE stocktake = 1'
SELECT matches(verdict(:'signed'), '^undecided: .* on tally, stocktake\.', 'the unguarded tables are named');
SELECT matches(verdict('SELECT remark FROM stocktake WHERE false'), '^undecided: .*stocktake', 'also where no rule matters');
SELECT unstable('SELECT sum(pieces) FROM tally');
SELECT mdbp_guard('warn') \g /dev/null
SELECT matches(verdict(:'signed'), '^undecided', 'a warning enforces nothing');
SELECT mdbp_guard('error') \g /dev/null
SELECT stable(:'signed');
SELECT mdbp_guard('off') \g /dev/null
RESET mdbp.require_guards;

-- One more rule reaches the signed rows.
SELECT mdbp_allow_change('revoke', 'stocktake', 'UPDATE', $$ old.status = 'signed' AND new.status = 'frozen' $$, '{status}') \g /dev/null
SELECT is(steps('SELECT pieces FROM tally WHERE id = 1'), 'revoke, thaw, recount', 'a witness of three changes');
SELECT mdbp_drop_change(name) FROM mdbp_change \g /dev/null

-- The clock: readings arrive at most three days late, and are kept for a year.
CREATE TABLE reading (id serial PRIMARY KEY, day date NOT NULL, kwh int NOT NULL, stored_at timestamptz NOT NULL DEFAULT now());
INSERT INTO reading (day, kwh, stored_at) VALUES ('2026-03-01', 4, '2026-03-01'), ('2026-03-09', 6, '2026-03-09');
CREATE PROCEDURE readings_arrive(condition text) LANGUAGE sql AS $$
    SELECT mdbp_drop_change('arrive', if_exists => true);
    SELECT mdbp_allow_change('arrive', 'reading', 'INSERT', condition, '{day,kwh}') $$;
CREATE FUNCTION late_by_three_days(condition text) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    CALL readings_arrive(condition);
    RETURN NEXT is(marks('SELECT day AS k, sum(kwh) FROM reading GROUP BY 1'), '2026-03-01:true 2026-03-09:false', condition);
    RETURN NEXT is(mdbp_final_at($q$ SELECT sum(kwh) FROM reading WHERE day = '2026-03-09' $q$, '2026-03-10'),
                   '2026-03-13', condition || ': final at');
END $$;
SELECT late_by_three_days(condition) FROM unnest(ARRAY[
    'new.day >= current_date - 3', 'current_date - new.day <= 3', 'new.day + 3 >= now()::date',
    $$ now() < new.day + interval '4 days' $$, $$ new.day > new.stored_at - interval '4 days' $$]) AS condition;

SELECT stable($$ SELECT count(*) FROM reading WHERE stored_at < '2026-03-10' $$);
SELECT unstable($$ SELECT count(*) FROM reading WHERE stored_at >= '2027-01-01' $$);
SELECT is(mdbp_final_at($$ SELECT kwh FROM reading WHERE day < '2026-03-05' $$, '2026-03-10'), '2026-03-10', 'final already');
SELECT is(mdbp_final_at('TABLE reading', '2026-03-10'), 'infinity', 'never final');
SELECT is(mdbp_final_at(NULL), NULL, 'no query, no time');

\set old 'SELECT kwh FROM reading WHERE day = ''2026-03-01'''
SELECT mdbp_allow_change('expire', 'reading', 'DELETE', $$ old.day < current_date - 365 $$) \g /dev/null
SELECT is((SELECT (input ->> 'now')::date FROM mdbp_witness(:'old', as_of => '2026-03-10')), '2027-03-02', 'a witness waits');
SELECT is(mdbp_stable(:'old', until => '2027-01-01', as_of => '2026-03-10'), true, 'until limits change rules');
SELECT is(mdbp_stable_until(:'old', '2026-03-10'), '2027-03-02', 'stable until the row expires');
SELECT is(mdbp_final_at(:'old', '2026-03-10'), 'infinity', 'and never final');
SELECT mdbp_drop_change(name) FROM mdbp_change \g /dev/null

-- Writes that update: a loan can be renewed in its first two weeks.
CALL scenario('CREATE TABLE book (id int PRIMARY KEY, title text, loans int NOT NULL);
               INSERT INTO book VALUES (1, ''a'', 1), (2, ''b'', 1), (3, ''c'', 0)', 'book int NOT NULL', '(1), (2)');
UPDATE job SET started_at = '2026-01-01' WHERE book = 2;
CALL transition('start', 'renewed', 'UPDATE book SET loans = loans + 1 WHERE id = input.book',
                $$ now() < input.started_at + interval '14 days' $$);
SELECT is(marks('SELECT id AS k, loans FROM book'), '1:false 2:true 3:true', 'only a loan within its two weeks');
SELECT is(mdbp_final_at('TABLE book', '2026-03-10'), '2026-03-15', 'final when the last window closes');
SELECT is(mdbp_settles_at('TABLE book', '2026-03-10'), '2026-03-10', 'but settled, since none starts');
SELECT results_eq($$ SELECT answer FROM mdbp_new_answers('SELECT id, loans FROM book', as_of => '2026-03-10') $$,
                  $$ VALUES ('{"id": 1, "loans": 2}'::jsonb) $$, 'the updated row is a new answer');
CALL transition('renewed', 'lost', 'DELETE FROM book WHERE id = input.book');
SELECT is(steps('SELECT title FROM book'), 'start to renewed, renewed to lost', 'a write deletes');
SELECT is(mdbp_final_at('SELECT title FROM book', '2026-03-10'), 'infinity', 'at any time after a renewal');

-- One process moves another's instances, and two share a table.
CALL scenario('', $$ review text NOT NULL, owner int $$, $$ ('waiting', 7) $$);
CALL transition('start', 'done');
SELECT mdbp_create_process('reviewing', 'job', 'waiting', true, place_column => 'review', time_column => NULL) \g /dev/null
SELECT mdbp_add_transition('reviewing', 'approve', 'waiting', 'approved') \g /dev/null
SELECT stable('SELECT owner FROM job', $$ SELECT FROM job WHERE place = 'withdrawn' $$);
SELECT unstable('SELECT review FROM job', $$ SELECT FROM job WHERE place = 'done' AND review = 'approved' $$);
SELECT mdbp_add_transition('reviewing', 'reject', 'waiting', 'rejected',
                           write => $$ UPDATE job SET place = 'withdrawn' WHERE id = input.id $$) \g /dev/null
SELECT is(steps($$ SELECT FROM job WHERE place = 'withdrawn' $$), 'reject', 'a write moves an instance');

-- A witness meets a foreign key even if that takes a step which the report does not depend on.
CALL scenario($$ CREATE TABLE shelf (id int PRIMARY KEY);
                 CREATE TABLE box (id int PRIMARY KEY, shelf int REFERENCES shelf);
                 INSERT INTO shelf VALUES (1); INSERT INTO box VALUES (1, 1) $$, 'n int');
SELECT mdbp_allow_change('build', 'shelf', 'INSERT'), mdbp_allow_change('scrap', 'shelf', 'DELETE'),
       mdbp_allow_change('put', 'box', 'UPDATE', columns => '{shelf}') \g /dev/null
SELECT is(steps('SELECT FROM box WHERE shelf = 2'), 'build, put', 'the parent is inserted first');
SELECT is(steps('SELECT FROM shelf WHERE id = 1'), 'put, scrap', 'the child is moved away first');

-- A row that is deleted and inserted again may differ in a column that no rule updates.
CALL scenario($$ CREATE TYPE side AS ENUM ('left', 'right');
                 CREATE TABLE lamp (id side PRIMARY KEY, lit boolean NOT NULL, dusty boolean);
                 CREATE TABLE bulb (id int PRIMARY KEY, lamp side NOT NULL REFERENCES lamp ON DELETE CASCADE);
                 INSERT INTO lamp VALUES ('left', false), ('right', true); INSERT INTO bulb VALUES (1, 'left') $$,
              'n int');
SELECT mdbp_allow_change('remove', 'lamp', 'DELETE', 'NOT old.lit AND old.dusty'),
       mdbp_allow_change('mount', 'lamp', 'INSERT'),
       mdbp_allow_change('neglect', 'lamp', 'UPDATE', columns => '{dusty}') \g /dev/null
SELECT stable('SELECT lit, count(*) FROM bulb b JOIN lamp l ON l.id = b.lamp WHERE lit GROUP BY lit');

-- The same where only the touched groups of a large table are computed again.
UPDATE pg_class SET reltuples = 20000, relpages = 2000 WHERE oid = 'lamp'::regclass;
SELECT is(steps('SELECT id, count(*) FROM lamp WHERE lit GROUP BY id'), 'neglect, remove, mount', 'a lamp is replaced');

-- And where no row is updated, and no rule reads the column.
CALL scenario($$ CREATE TABLE lamp (id int PRIMARY KEY, room int, watts int); INSERT INTO lamp VALUES (1, 1, 40) $$,
              'n int', '(0)');
CALL transition('start', 'removed', 'DELETE FROM lamp WHERE id = 1');
CALL transition('removed', 'end', 'INSERT INTO lamp VALUES (1, 2, 100)');
UPDATE pg_class SET reltuples = 20000, relpages = 2000 WHERE oid = 'lamp'::regclass;
SELECT unstable('SELECT room, max(watts) FROM lamp WHERE watts > 60 GROUP BY room');

-- One rule lowers a value, which lets another raise it and set what the query reads.
CALL scenario($$ CREATE TYPE level AS ENUM ('low', 'high');
                 CREATE TABLE valve (id int PRIMARY KEY, level level NOT NULL, tag int);
                 INSERT INTO valve VALUES (1, 'high', 0) $$, 'n int');
SELECT mdbp_allow_change('reset', 'valve', 'UPDATE', columns => '{level}'),
       mdbp_allow_change('raise', 'valve', 'UPDATE', 'new.level > old.level') \g /dev/null
SELECT is(steps('SELECT tag FROM valve'), 'reset, raise', 'a comparison with an updated value is followed');

SELECT * FROM finish();
ROLLBACK;
