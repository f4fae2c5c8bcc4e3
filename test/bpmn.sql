-- mdbp_import_bpmn, from the file to a verdict. The suite in test/bpmn/ covers each construct.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SET LOCAL client_min_messages = warning;
SELECT plan(8);

CREATE TABLE claim (id int PRIMARY KEY, place text, started_at timestamptz, amount numeric);
CREATE TABLE payment (claim int PRIMARY KEY);
DO $$ BEGIN PERFORM mdbp_create_process('expenses', 'claim', 'new', closed => true); END $$;

\set bpmn `base64 < examples/expenses.bpmn`
SELECT is(mdbp_import_bpmn('expenses', decode(:'bpmn', 'base64'), $${
              "yes": {"condition": "input.amount <= 500"},
              "pay claim": {"write": "INSERT INTO payment VALUES (input.id)"}}$$),
          12, 'returns the number of transitions');
SELECT set_eq('SELECT from_place FROM mdbp_transition',
              '{new, submitted, review, decision, split, file+pay, file+join, join+pay, join}'::text[],
              'places are the sets of waiting elements');

INSERT INTO claim VALUES (1, 'review', now(), 900), (2, 'file+join', now(), 40);
SELECT is(mdbp_stable('TABLE payment'), true, 'one claim is too large and one is past its payment');

INSERT INTO claim VALUES (3, 'join+pay', now(), 900);
SELECT is(mdbp_stable('TABLE payment'), false, 'a claim in the other branch can be paid');

UPDATE claim SET place = 'new', amount = 500 WHERE id = 3;
SELECT results_eq($$ SELECT transition FROM mdbp_witness('TABLE payment') WHERE step > 3 ORDER BY step $$,
                  ARRAY['Approved?: yes', 'split', 'Pay claim'], 'the witness uses the names drawn');

DELETE FROM claim;
DO $$ BEGIN PERFORM mdbp_set_closed('expenses', false); END $$;
SELECT is(mdbp_stable('TABLE payment'), false, 'a new instance reaches the start event');

SELECT throws_ok($$ SELECT mdbp_import_bpmn('expenses', 'not XML') $$, '2200M');
SELECT is(count(*), 12::bigint, 'a failed import leaves the transitions') FROM mdbp_transition;

SELECT * FROM finish();
ROLLBACK;
