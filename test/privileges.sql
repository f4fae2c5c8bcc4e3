-- A check needs what the report needs, and what the relevant part of the model reads.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SET LOCAL client_min_messages = error;
SELECT no_plan();

CREATE ROLE mdbp_reader;
CREATE ROLE mdbp_view_owner;

CREATE TABLE salary (person text, amount int);
CREATE TABLE secret (id int);
CREATE VIEW staff AS SELECT person FROM salary;
CREATE VIEW as_invoker WITH (security_invoker) AS TABLE secret;
CREATE VIEW above_invoker AS TABLE as_invoker;
CREATE VIEW of_powerless_owner AS TABLE secret;
CREATE VIEW not_granted AS SELECT 1;
CREATE VIEW of_secret AS TABLE secret;
CREATE FUNCTION forbidden() RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN 1; END';
REVOKE EXECUTE ON FUNCTION forbidden FROM PUBLIC;
ALTER VIEW of_powerless_owner OWNER TO mdbp_view_owner;
GRANT SELECT (person) ON salary TO mdbp_reader;
GRANT SELECT ON staff, as_invoker, above_invoker, of_powerless_owner, of_secret TO mdbp_reader;

CREATE TABLE policed (id int);
ALTER TABLE policed ENABLE ROW LEVEL SECURITY;
CREATE POLICY listed ON policed USING (id IN (TABLE secret));
GRANT SELECT ON policed TO mdbp_reader;

CREATE FUNCTION outcome(statement text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE statement;
    RETURN 'runs';
EXCEPTION WHEN insufficient_privilege THEN
    RETURN 'denied';
END $$;

SET LOCAL ROLE mdbp_reader;
SELECT is(ARRAY[outcome(query), outcome(format('SELECT mdbp_stable(%L)', query))], ARRAY[expected, expected],
          format('%s, and so its check: %s', expected, query))
FROM (VALUES ('SELECT person FROM salary', 'runs'),
             ('SELECT count(*) FROM salary', 'runs'),
             ('TABLE staff', 'runs'),
             ('TABLE of_secret', 'runs'),
             ('SELECT person FROM salary WHERE amount > 0', 'denied'),
             ('SELECT s FROM salary s', 'denied'),
             ('SELECT (SELECT max(id) FROM secret)', 'denied'),
             ('WITH c AS (TABLE secret) SELECT 1 UNION TABLE c', 'denied'),
             ('TABLE not_granted', 'denied'),
             ('TABLE as_invoker', 'denied'),
             ('TABLE above_invoker', 'denied'),
             ('TABLE of_powerless_owner', 'denied'),
             ('TABLE policed', 'denied'),
             ('SELECT forbidden()', 'denied')) AS t (query, expected);
RESET ROLE;

CREATE TABLE request (id int PRIMARY KEY, place text, started_at timestamptz NOT NULL, amount int);
CREATE TABLE approved (amount int);
CREATE TABLE paid (amount int);
INSERT INTO request VALUES (1, 'start', '2026-01-01', 5);
INSERT INTO approved VALUES (5);
SELECT mdbp_create_process('payment', 'request', closed => true);
SELECT mdbp_add_transition('payment', 'pay', 'start', 'end',
                           condition => 'input.amount IN (TABLE approved)',
                           write => 'INSERT INTO paid VALUES (input.amount)');
GRANT SELECT ON paid, request TO mdbp_reader;

SET LOCAL ROLE mdbp_reader;
SELECT is(mdbp_stable('TABLE staff'), true, 'an unrelated process needs no privilege');
SELECT throws_ok($$ SELECT mdbp_stable('TABLE paid') $$, '42501', NULL, 'what a condition reads does');
RESET ROLE;

GRANT SELECT ON approved TO mdbp_reader;
SET LOCAL ROLE mdbp_reader;
SELECT is(mdbp_stable('TABLE paid'), false, 'SELECT is enough');
RESET ROLE;

ALTER TABLE approved ENABLE ROW LEVEL SECURITY;
SET LOCAL ROLE mdbp_reader;
SELECT is(mdbp_stable('TABLE paid'), NULL, 'row security may hide what enables a step');
RESET ROLE;
ALTER TABLE approved DISABLE ROW LEVEL SECURITY;

ALTER TABLE request ENABLE ROW LEVEL SECURITY;
SET LOCAL ROLE mdbp_reader;
SELECT is(mdbp_stable('TABLE paid'), NULL, 'row security may hide an instance');
RESET ROLE;
ALTER TABLE request DISABLE ROW LEVEL SECURITY;

ALTER POLICY listed ON policed USING (id IN (TABLE paid));
INSERT INTO policed VALUES (5);
SET LOCAL ROLE mdbp_reader;
SELECT isnt(mdbp_stable('TABLE policed'), true, 'a policy may read a moving table');
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
