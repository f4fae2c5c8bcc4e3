-- mdbp_guard with change rules. What happens at commit is tested in test/guard.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SELECT no_plan();

CREATE TABLE period (id int PRIMARY KEY, state text NOT NULL);
CREATE TABLE move (id int PRIMARY KEY, period int NOT NULL REFERENCES period, state text NOT NULL,
                   note text, write_date timestamptz);
CREATE TABLE line (id serial PRIMARY KEY, gone int, move int NOT NULL REFERENCES move ON DELETE CASCADE,
                   amount numeric NOT NULL, source text DEFAULT 'app', made_at timestamptz DEFAULT clock_timestamp(),
                   twice numeric GENERATED ALWAYS AS (amount * 2) STORED);
ALTER TABLE line DROP gone;
CREATE TABLE remark (id int PRIMARY KEY, line int REFERENCES line ON DELETE SET NULL);
CREATE TABLE booking (id int PRIMARY KEY, gone int, seat int NOT NULL);
ALTER TABLE booking DROP gone;
CREATE TABLE node (id int PRIMARY KEY, parent int, done boolean NOT NULL DEFAULT false);
CREATE TABLE flags (id int PRIMARY KEY, a boolean, b boolean, c boolean);
CREATE TABLE event (id int, day int, v int, PRIMARY KEY (id, day)) PARTITION BY RANGE (day);
CREATE TABLE event_old PARTITION OF event FOR VALUES FROM (0) TO (10);
CREATE TABLE event_new (v int, day int NOT NULL, id int NOT NULL);
ALTER TABLE event ATTACH PARTITION event_new FOR VALUES FROM (10) TO (20);
CREATE TABLE other (v int);

INSERT INTO period VALUES (1, 'locked'), (2, 'open');
INSERT INTO move VALUES (1, 1, 'posted'), (2, 2, 'draft'), (3, 2, 'draft');
INSERT INTO line (move, amount) VALUES (1, 10), (2, 20);
INSERT INTO remark VALUES (1, 1), (2, 2);
INSERT INTO booking VALUES (1, 1), (2, 2);
INSERT INTO node SELECT i, i - 1 FROM generate_series(1, 5) i;
INSERT INTO flags VALUES (1, false, false, false);
INSERT INTO event VALUES (1, 1, 0), (2, 11, 0);

SELECT mdbp_allow_change(name, relation::regclass, command, condition, columns::name[]) FROM (VALUES
    ('lock', 'period', 'UPDATE', '{state}', $$old.state = 'open' AND new.state = 'locked'
        AND NOT EXISTS (SELECT FROM move m WHERE m.period = old.id AND m.state = 'draft')$$),
    ('create', 'move', 'INSERT', NULL, $$new.state = 'draft'
        AND EXISTS (SELECT FROM period p WHERE p.id = new.period AND p.state = 'open')$$),
    ('post', 'move', 'UPDATE', '{state}', $$old.state = 'draft' AND new.state = 'posted'$$),
    ('annotate', 'move', 'UPDATE', '{note}', $$old.state = 'draft'$$),
    ('stamp', 'move', 'UPDATE', '{write_date}', 'new.write_date = now()'),
    ('discard', 'move', 'DELETE', NULL, $$old.state = 'draft'$$),
    ('add line', 'line', 'INSERT', '{move,amount}',
        $$EXISTS (SELECT FROM move m WHERE m.id = new.move AND m.state = 'draft')$$),
    ('edit line', 'line', 'UPDATE', '{amount}',
        $$new.twice < 100 AND EXISTS (SELECT FROM move m WHERE m.id = old.move AND m.state = 'draft')$$),
    ('book', 'booking', 'INSERT', NULL, 'NOT EXISTS (SELECT FROM booking b WHERE b.seat = new.seat)'),
    ('rebook', 'booking', 'UPDATE', NULL, 'NOT EXISTS (SELECT FROM booking b WHERE b.seat = new.seat)'),
    ('cancel', 'booking', 'DELETE', NULL, 'old.seat > 0'),
    ('grow', 'node', 'INSERT', NULL, 'EXISTS (SELECT FROM node n WHERE n.id = new.parent)'),
    ('prune', 'node', 'DELETE', NULL, 'NOT EXISTS (SELECT FROM node n WHERE n.parent = old.id)'),
    ('finish', 'node', 'UPDATE', '{done}', 'NOT EXISTS (SELECT FROM node n WHERE n.id = old.parent AND n.done)'),
    ('a or b', 'flags', 'UPDATE', '{a,b}', 'NOT new.b OR old.c'),
    ('c', 'flags', 'UPDATE', '{c}', 'old.a'),
    ('arrive', 'event', 'INSERT', NULL, 'new.day >= 10'),
    ('correct', 'event', 'UPDATE', '{v}', 'old.day >= 10 AND new.v > old.v'),
    ('expire', 'event_old', 'DELETE', NULL, NULL)
) rules (name, relation, command, columns, condition);

-- The guard's message and detail for a statement, or "allowed". The statement is undone either way.
CREATE FUNCTION outcome(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    detail text;
BEGIN
    EXECUTE statement;
    RAISE no_data_found;
EXCEPTION
    WHEN no_data_found THEN RETURN 'allowed';
    WHEN SQLSTATE '23000' THEN
        GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
        RETURN SQLERRM || ': ' || detail;
END $$;

CREATE FUNCTION new_move() RETURNS int LANGUAGE sql AS $$ INSERT INTO move VALUES (7, 2, 'draft') RETURNING id $$;

SELECT results_eq($$SELECT t::text FROM mdbp_guard('error') t$$,
                  ARRAY['booking', 'event', 'flags', 'line', 'move', 'node', 'period', 'remark'],
                  'the default tables are those that the model reads or changes');

SELECT matches(outcome(statement), expected, regexp_replace(statement, '\s+', ' ', 'g')) FROM (VALUES
    ($$UPDATE line SET amount = 21 WHERE move = 2$$, '^allowed'),
    ($$UPDATE line SET amount = 11 WHERE move = 1$$, 'UPDATE of column "amount" of "line".*rule "edit line", whose condition'),
    ($$UPDATE line SET amount = 50 WHERE move = 2$$, 'rule "edit line"'),
    ($$UPDATE line SET amount = amount, source = source$$, '^allowed'),
    ($$UPDATE line SET amount = 1, source = 'x' WHERE move = 2$$, 'Nothing in the model sets column "source". The nearest is change rule "edit line"'),
    ($$DELETE FROM line WHERE move = 2$$, 'never to be removed'),
    ($$UPDATE remark SET line = NULL$$, 'UPDATE of column "line"'),
    ($$INSERT INTO period VALUES (3, 'open')$$, 'assumed fixed'),
    ($$INSERT INTO other VALUES (1)$$, '^allowed'),

    -- Defaults, and rows that are never stored.
    ($$INSERT INTO line (move, amount) VALUES (2, 1), (3, 1)$$, '^allowed'),
    ($$INSERT INTO line (move, amount) VALUES (2, 1), (1, 1)$$, 'rule "add line"'),
    ($$INSERT INTO line (move, amount, source) VALUES (2, 1, 'app')$$, '^allowed'),
    ($$INSERT INTO line (move, amount, source) VALUES (2, 1, 'hand')$$, 'leaves column "source" to its default'),
    ($$INSERT INTO line (id, move, amount) VALUES (0, 2, 1)$$, 'leaves column "id"'),
    ($$INSERT INTO line (move, amount, made_at) VALUES (2, 1, now() - interval '1 s')$$, 'column "made_at"'),
    ($$INSERT INTO move VALUES (1, 1, 'posted') ON CONFLICT DO NOTHING$$, '^allowed'),
    ($$INSERT INTO move VALUES (2, 1, 'x') ON CONFLICT (id) DO UPDATE SET state = 'posted'$$, '^allowed'),
    ($$MERGE INTO move USING period p ON p.id = move.period WHEN MATCHED THEN DELETE$$, 'rule "discard"'),

    -- Several rules in one UPDATE, in the one order that works.
    ($$UPDATE move SET state = 'posted', note = 'n', write_date = now() WHERE id = 2$$, '^allowed'),
    ($$UPDATE move SET write_date = clock_timestamp()$$, '^allowed'),
    ($$UPDATE move SET state = 'posted', write_date = '2020-01-01' WHERE id = 2$$, 'rule "stamp"'),
    ($$UPDATE move SET note = 'n', write_date = now() WHERE id = 1$$, 'rule "annotate"'),
    ($$UPDATE flags SET a = true, b = true, c = true$$, '^allowed'),
    ($$UPDATE flags SET b = true, c = true$$, 'whose condition'),

    -- Cascades, and a change of key.
    ($$DELETE FROM move WHERE id = 2$$, '^allowed'),
    ($$DELETE FROM move$$, 'rule "discard"'),
    ($$UPDATE move SET id = 9 WHERE id = 3$$, '^allowed'),
    ($$UPDATE move SET id = 9, period = 1 WHERE id = 3$$, 'columns "id", "period"'),

    -- The rows of a statement change one after another, in some order.
    ($$INSERT INTO booking VALUES (3, 3), (4, 4)$$, '^allowed'),
    ($$INSERT INTO booking VALUES (3, 3), (4, 3)$$, 'rule "book"'),
    ($$INSERT INTO booking SELECT i, i FROM generate_series(3, 300) i$$, '^allowed'),
    ($$INSERT INTO booking SELECT i, least(i, 299) FROM generate_series(3, 300) i$$, 'rule "book"'),
    ($$UPDATE booking SET seat = seat + 1$$, '^allowed'),
    ($$UPDATE booking SET seat = 3 - seat$$, 'rule "rebook"'),
    ($$UPDATE booking SET seat = 7$$, 'rule "rebook"'),
    ($$INSERT INTO node VALUES (8, 7), (7, 6), (6, 5)$$, '^allowed'),
    ($$INSERT INTO node VALUES (8, 7), (7, 8)$$, 'rule "grow"'),
    ($$DELETE FROM node$$, '^allowed'),
    ($$DELETE FROM node WHERE id < 5$$, 'rule "prune"'),
    ($$UPDATE node SET done = true$$, '^allowed'),
    ($$WITH m AS (INSERT INTO move VALUES (7, 2, 'draft') RETURNING id)
       INSERT INTO line (move, amount) SELECT id, 1 FROM m$$, '^allowed'),
    ($$WITH m AS (INSERT INTO move VALUES (7, 2, 'draft')) INSERT INTO line (move, amount) VALUES (7, 1)$$, '^allowed'),
    ($$WITH m AS (UPDATE move SET state = 'posted' WHERE id = 2 RETURNING id)
       INSERT INTO line (move, amount) SELECT id, 1 FROM m$$, '^allowed'),
    ($$WITH m AS (INSERT INTO move VALUES (7, 2, 'draft') RETURNING period), p AS (UPDATE move SET state = 'posted' WHERE period = 2)
       UPDATE period SET state = 'locked' WHERE id IN (SELECT period FROM m)$$, 'whose condition'),
    ($$INSERT INTO line (move, amount) VALUES (new_move(), 1)$$, '^allowed'),
    ($$UPDATE move SET state = 'posted'; UPDATE period SET state = 'locked'$$, '^allowed'),
    ($$UPDATE move SET state = 'posted'; INSERT INTO line (move, amount) VALUES (2, 1)$$, 'rule "add line"'),

    -- Partitions and TRUNCATE.
    ($$INSERT INTO event VALUES (3, 12, 0)$$, '^allowed'),
    ($$INSERT INTO event_old VALUES (3, 2, 0)$$, 'rule "arrive"'),
    ($$UPDATE event_new SET v = 1$$, '^allowed'),
    ($$UPDATE event_new SET v = -1$$, 'rule "correct"'),
    ($$UPDATE event SET day = 2 WHERE id = 2$$, 'column "day"'),
    ($$DELETE FROM event WHERE id = 1$$, '^allowed'),
    ($$DELETE FROM event$$, 'never to be removed'),
    ($$CREATE TABLE event_next PARTITION OF event FOR VALUES FROM (-10) TO (0);
       INSERT INTO event VALUES (3, -1, 0)$$, 'rule "arrive"'),
    ($$TRUNCATE event_old$$, '^allowed'),
    ($$TRUNCATE event$$, 'TRUNCATE of "event_new"'),
    ($$TRUNCATE booking$$, '^allowed'),
    ($$INSERT INTO booking VALUES (3, 0); TRUNCATE booking$$, 'TRUNCATE.*rule "cancel"'),
    ($$TRUNCATE node$$, 'only DELETE tests'),

    -- The guard follows the model and the tables.
    ($$SELECT mdbp_drop_change('post'); UPDATE move SET state = 'posted'$$, 'column "state"'),
    ($$UPDATE move SET state = 'posted'$$, '^allowed'),
    ($$UPDATE mdbp_change SET condition = 'false', signature = '{}' WHERE name = 'post'; UPDATE move SET state = 'posted'$$, 'rule "post"'),
    ($$ALTER TABLE move ADD extra int; UPDATE move SET extra = 1$$, 'column "extra"'),
    ($$ALTER TABLE period RENAME state TO stage; INSERT INTO move VALUES (7, 2, 'draft')$$, 'rule "create", which is broken'),
    ($$ALTER TABLE period RENAME state TO stage; UPDATE move SET state = 'posted'$$, '^allowed'),

    -- No setting turns it off.
    ($$SET LOCAL session_replication_role = replica; UPDATE line SET amount = 11$$, 'rule "edit line"'),
    ($$CREATE TEMP TABLE move AS SELECT 1 AS id, 'draft' AS state; UPDATE line SET amount = 11 WHERE move = 1$$, 'rule "edit line"'),
    ($$SET CONSTRAINTS ALL DEFERRED; UPDATE line SET amount = 11$$, 'rule "edit line"')
) cases (statement, expected);

-- What is enforced, and what is only assumed.
CREATE FUNCTION unenforced(change text, query text) RETURNS text LANGUAGE plpgsql
SET mdbp.require_guards = on SET client_min_messages = error AS $$
DECLARE
    said text;
BEGIN
    EXECUTE change;
    SELECT CASE WHEN stable THEN 'true' ELSE substring(reason, 'model on (.*?)\.') END || ' / ' ||
           coalesce((SELECT substring(message, ': (.*);') FROM mdbp_validate() WHERE message ^@ 'unguarded'), '')
    INTO said FROM mdbp_check(query);
    RAISE no_data_found;
EXCEPTION WHEN no_data_found THEN RETURN said;
END $$;

SELECT is(unenforced(change, query), expected, split_part(change, ';', 1)) FROM (VALUES
    ('SELECT', 'SELECT amount FROM line WHERE move = 1', 'true / '),
    ($$SELECT mdbp_guard('off', '{booking}')$$, 'SELECT amount FROM line WHERE move = 1', 'true / booking'),
    ($$SELECT mdbp_guard('warn', '{move}')$$, 'SELECT amount FROM line WHERE move = 1', 'move / move'),
    ('ALTER TABLE line ENABLE TRIGGER mdbp_guard', 'SELECT amount FROM line WHERE move = 1', 'line / line'),
    ('DROP TRIGGER mdbp_guard_truncate ON event_new', 'SELECT FROM event WHERE day < 0', 'event / event'),
    ('SELECT', 'TABLE other', 'other / '),
    ($$SELECT mdbp_guard('off', '{move}');
       SELECT mdbp_drop_change('add line'), mdbp_drop_change('edit line'), mdbp_drop_change('discard');
       SELECT mdbp_allow_change('discard', 'move', 'DELETE', 'old.id > 1')$$, 'SELECT amount FROM line WHERE move = 1', 'move / move')
) cases (change, query, expected);

-- The application's role needs no privilege, and learns no value.
CREATE TABLE secret (word text);
CREATE TABLE entry (id int PRIMARY KEY);
INSERT INTO secret VALUES ('hunter2');
CREATE FUNCTION is_open(int) RETURNS boolean LANGUAGE sql STABLE
    AS $$ SELECT EXISTS (SELECT FROM period WHERE id = $1 AND state = 'open') $$;
SELECT mdbp_allow_change('by number', 'entry', 'INSERT', 'EXISTS (SELECT FROM secret WHERE word::int = new.id)'),
       mdbp_allow_change('by period', 'entry', 'INSERT', 'is_open(new.id)');
SELECT count(*) FROM mdbp_guard('error', '{entry}') \gset
CREATE ROLE regress_mdbp_clerk;
GRANT INSERT ON entry, line TO regress_mdbp_clerk;
GRANT USAGE ON SEQUENCE line_id_seq TO regress_mdbp_clerk;
REVOKE SELECT ON mdbp_process, mdbp_transition, mdbp_change FROM PUBLIC;
ALTER TABLE move ENABLE ROW LEVEL SECURITY;
SET LOCAL ROLE regress_mdbp_clerk;
SELECT is(outcome('INSERT INTO line (move, amount) VALUES (2, 1)'), 'allowed', 'a condition reads what the caller cannot');
SELECT is(outcome('INSERT INTO entry VALUES (2)'), 'allowed', 'a condition that fails leaves the other rules');
SELECT matches(outcome('INSERT INTO entry VALUES (1)'), '^(?!.*hunter2).*whose condition', 'and its error is not shown');
SELECT matches(outcome($$CREATE TEMP TABLE period AS SELECT 1 AS id, 'open' AS state; GRANT SELECT ON period TO PUBLIC;
                         INSERT INTO entry VALUES (1)$$),
               'whose condition', 'a temporary table does not mislead a function');
SELECT throws_ok($$SELECT mdbp_guard('off')$$, '42501', NULL, 'only the owner removes a guard');
RESET ROLE;
ALTER TABLE line OWNER TO regress_mdbp_clerk;
SELECT matches(outcome('INSERT INTO line (move, amount) VALUES (2, 1)'), 'owner cannot test', 'conditions run as the owner of the table');
ALTER TABLE line OWNER TO CURRENT_USER;

-- Modes.
SET LOCAL client_min_messages = error;
SELECT count(*) FROM mdbp_guard('warn', '{event}') \gset
SELECT is(outcome('DELETE FROM event'), 'allowed', 'a warning refuses nothing');
SELECT throws_ok($$SELECT mdbp_guard('off', '{event_old}')$$, '55000', NULL, 'a partition has its parent''s guard');
SELECT throws_ok($$SELECT mdbp_guard('loud')$$, '22023', NULL, 'an unknown mode');
SELECT throws_ok($$SELECT mdbp_guard(NULL)$$, '22004', NULL, 'no mode');
SELECT throws_ok($$SELECT mdbp_guard('warn', '{NULL}')$$, '22004', NULL, 'no table');
SELECT throws_ok($$SELECT mdbp_guard('warn', '{pg_tables}')$$, '42809', NULL, 'a view');
SELECT throws_ok($$SELECT mdbp_guard('warn', '{mdbp_change}')$$, '42809', NULL, 'the model itself');
SELECT is_empty($$SELECT mdbp_guard('off')$$, 'off leaves no table guarded');
SELECT is_empty($$SELECT FROM pg_trigger WHERE tgname LIKE 'mdbp_guard%'$$, 'and no trigger');

-- A trigger made by hand tests the rules too.
CREATE FUNCTION by_hand(timing text, level text) RETURNS SETOF text LANGUAGE plpgsql AS $f$
BEGIN
    EXECUTE format($$CREATE OR REPLACE TRIGGER guard %s INSERT OR UPDATE OR DELETE ON line
                     FOR EACH %s EXECUTE FUNCTION mdbp_guard_trigger('error')$$, timing, level);
    RETURN QUERY SELECT is(outcome(statement) = 'allowed', by_row OR (by_statement AND level = 'STATEMENT'),
                           format('%s %s: %s', timing, level, statement))
    FROM (VALUES ('UPDATE line SET amount = 21 WHERE move = 2', true, true),
                 ('UPDATE line SET amount = 11 WHERE move = 1', false, true),
                 ('UPDATE line SET source = NULL WHERE move = 2', false, false),
                 ('INSERT INTO line (move, amount) VALUES (2, 1)', true, true),
                 ('DELETE FROM move WHERE id = 2', true, true),
                 ('DELETE FROM line', false, true)) cases (statement, by_row, by_statement);
END $f$;
SELECT by_hand(timing, level) FROM unnest('{BEFORE,AFTER}'::text[]) timing, unnest('{STATEMENT,ROW}'::text[]) level;

SELECT * FROM finish();
ROLLBACK;
