-- Simulated updates, deletes, change rules and time. Only exploring runs, so it alone decides.
BEGIN;
\ir include/verdicts.sql
SET LOCAL mdbp.skip_rungs =
    'shallow envelope, full envelope, row envelope, unfolding, pumping, flooded search, bounded search';

CREATE PROCEDURE public.afresh(tables text, inputs text DEFAULT 'n int', closed_with text DEFAULT '(1)')
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM mdbp_drop_change(name) FROM mdbp_change;
    CALL scenario(tables, inputs, closed_with);
END $$;

CREATE FUNCTION public.witness(query text, until timestamptz DEFAULT 'infinity') RETURNS text
LANGUAGE sql AS $$
    SELECT string_agg(concat_ws(' ', instance, coalesce(transition, 'new'), input), '; ' ORDER BY step)
    FROM mdbp_witness(query, until, '2026-03-10') $$;

CREATE FUNCTION public.rules(query text) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(transition, ', ' ORDER BY step) FROM mdbp_witness(query, as_of => '2026-03-10') $$;

-- Updates
CALL afresh($$
    CREATE TABLE stock (item text PRIMARY KEY, left_over int NOT NULL CHECK (left_over >= 0), shelf int UNIQUE,
                        sold_out boolean GENERATED ALWAYS AS (left_over = 0) STORED);
    INSERT INTO stock VALUES ('ink', 5, 1), ('pen', 9, 2) $$, 'n int', '(2), (3), (4)');
CALL only_step($$ UPDATE stock SET left_over = left_over - input.n WHERE item = 'ink' $$);
SELECT stable('SELECT count(*) FROM stock WHERE left_over IN (4, -1, -2)',
              'SELECT count(*) FROM stock WHERE left_over >= 0',
              $$ SELECT left_over FROM stock WHERE item = 'pen' $$);
SELECT is(witness('SELECT item FROM stock WHERE sold_out'), '1 step; 2 step', 'a generated column follows');
SELECT stable('SELECT item, rank() OVER (ORDER BY left_over) FROM stock');
SELECT is(witness('SELECT left_over = 1 FROM stock LIMIT 1'), '3 step', 'an updated row keeps its position');
CALL only_step($$ UPDATE stock SET shelf = input.n WHERE item = 'ink' $$);
SELECT stable($$ SELECT count(*) FROM stock WHERE shelf = 2 $$);
SELECT unstable($$ SELECT count(*) FROM stock WHERE shelf = 3 $$);
CALL only_step($$ UPDATE stock SET shelf = NULL WHERE item = 'pen'; UPDATE stock SET shelf = 2 WHERE item = 'ink' $$);
SELECT unstable('SELECT item FROM stock WHERE shelf = 2');
CALL only_step($$ DELETE FROM stock WHERE item = 'ink'; INSERT INTO stock VALUES ('ink', 5, 1) $$);
SELECT stable('TABLE stock');

-- Upserts
CALL only_step($$ INSERT INTO stock VALUES ('cap', input.n) ON CONFLICT (item)
                  DO UPDATE SET left_over = stock.left_over + excluded.left_over WHERE stock.left_over < 6 $$);
SELECT unstable($$ SELECT 1 FROM stock WHERE item = 'cap' AND left_over = 9 $$);
SELECT stable($$ SELECT 1 FROM stock WHERE item = 'cap' AND left_over = 8 $$);
CALL only_step($$ INSERT INTO stock VALUES ('ink', 1), ('ink', 2) ON CONFLICT (item) DO UPDATE SET left_over = 0 $$);
SELECT not_refuted('TABLE stock');
CALL only_step($$ INSERT INTO stock VALUES ('cap', 1, 1) ON CONFLICT (item) DO UPDATE SET left_over = 0;
                  DELETE FROM stock WHERE item = 'pen' $$);
SELECT stable('TABLE stock');

-- Cascades
CALL afresh($$
    CREATE TABLE folder (id int PRIMARY KEY, parent int REFERENCES folder ON DELETE CASCADE);
    CREATE TABLE label (folder bigint REFERENCES folder ON DELETE CASCADE, word text);
    CREATE TABLE link (id int PRIMARY KEY, folder int REFERENCES folder ON DELETE SET NULL);
    INSERT INTO folder VALUES (1, NULL), (2, 1), (3, 2), (4, NULL);
    INSERT INTO label VALUES (3, 'old'), (3, 'old'), (4, 'new');
    INSERT INTO link VALUES (1, 3) $$);
CALL only_step('DELETE FROM folder WHERE id = input.n');
SELECT unstable('SELECT count(*) = 1 FROM label', 'SELECT id FROM link WHERE folder IS NULL');
SELECT stable('SELECT count(*) = 2 FROM label HAVING count(*) = 2', $$ SELECT * FROM label WHERE word = 'new' $$);
ALTER TABLE link ALTER folder SET NOT NULL;
SELECT stable('TABLE label');

-- Instances that other steps change
CALL afresh($$ CREATE TABLE done (n int PRIMARY KEY) $$, 'n int', '(1), (2)');
CALL transition('start', 'sent', $$ UPDATE job SET n = n + 10 WHERE id = input.id;
                                    UPDATE job SET place = 'woken' WHERE id = 2 $$, 'input.id = 1');
CALL transition('sent', 'end', 'INSERT INTO done VALUES (input.n); DELETE FROM job WHERE id = input.id');
CALL transition('woken', 'end', $$ INSERT INTO job VALUES (3, 'sent', '2026-03-01', 30) $$);
SELECT is(witness('SELECT * FROM done WHERE n = 11'), '1 start to sent; 1 sent to end', 'an input is the present row');
SELECT is(witness('SELECT * FROM done WHERE n = 30'), '1 start to sent; 2 woken to end; 3 sent to end',
          'one instance moves a second, which starts a third');
SELECT stable('SELECT * FROM done WHERE n < 11', $$ SELECT id FROM job WHERE place = 'end' AND id <> 2 $$);

CALL afresh('SELECT', $$ billing text, CHECK (place <> 'end' OR billing = 'billed') $$, $$ ('start') $$);
CALL only_step(NULL);
SELECT stable('SELECT place FROM job');
SELECT mdbp_create_process('billing', 'job', place_column => 'billing', time_column => NULL, closed => true);
SELECT mdbp_add_transition('billing', 'bill', 'start', 'billed');
SELECT is(witness('SELECT place FROM job'), '1 bill; 1 step', 'a move waits for a check that another process cures');

CALL afresh($$ CREATE TABLE seat (n int PRIMARY KEY); CREATE TABLE fare (n int PRIMARY KEY, cents int);
               CREATE TABLE ticket (cents int NOT NULL) $$);
CALL only_step('INSERT INTO seat VALUES (1); INSERT INTO ticket VALUES ((SELECT cents FROM fare))');
SELECT stable('TABLE seat');
SELECT mdbp_allow_change('set a fare', 'fare', 'INSERT');
SELECT is(rules('TABLE seat'), 'set a fare, step', 'a failure is cured through a table that the query does not read');

-- The same where the query reads only the instances, and the cure is a new instance of another process.
SELECT mdbp_drop_change('set a fare');
CREATE TABLE offer (id int PRIMARY KEY, place text NOT NULL, started_at timestamptz NOT NULL);
SELECT mdbp_create_process('offering', 'offer');
SELECT mdbp_add_transition('offering', 'publish', 'start', 'end', write => 'INSERT INTO fare VALUES (1, 250)');
SELECT unstable($$ SELECT EXISTS (SELECT FROM job WHERE place = 'start') $$);

-- Partitions
CALL afresh($$
    CREATE TABLE visit (id int, day int, hall text, PRIMARY KEY (id, day)) PARTITION BY RANGE (day);
    CREATE TABLE early (hall text, day int NOT NULL, id int NOT NULL);
    ALTER TABLE visit ATTACH PARTITION early FOR VALUES FROM (0) TO (10);
    CREATE TABLE late PARTITION OF visit FOR VALUES FROM (10) TO (20);
    INSERT INTO visit VALUES (1, 1, 'a'), (1, 11, 'a') $$);
CALL only_step($$ UPDATE visit SET hall = 'b' WHERE day = 1 $$);
SELECT unstable($$ SELECT id FROM early WHERE hall = 'b' $$);
SELECT stable('TABLE late', $$ SELECT count(*) FROM early WHERE hall IN ('a', 'b') $$);
CALL only_step('DELETE FROM early');
SELECT unstable('SELECT count(*) = 1 FROM visit');

-- Triggers
CALL afresh($$
    CREATE TABLE page (id int PRIMARY KEY, body text, edited timestamptz);
    INSERT INTO page VALUES (1, 'a', NULL);
    CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.edited := now(); RETURN NEW; END';
    CREATE TRIGGER stamp BEFORE UPDATE ON page FOR EACH ROW EXECUTE FUNCTION stamp() $$);
CALL only_step($$ UPDATE page SET body = 'b' $$);
SELECT unstable('SELECT body FROM page');
SELECT matches(verdict($$ SELECT 1 FROM page WHERE body = 'b' AND edited IS NULL $$), '^undecided',
               'what a trigger sets is not known');
CREATE OR REPLACE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
SELECT not_refuted('SELECT body FROM page');

-- Change rules
CALL afresh($$
    CREATE TABLE door (id int PRIMARY KEY, state text NOT NULL, floor int NOT NULL DEFAULT 0, note text,
                       ground boolean GENERATED ALWAYS AS (floor = 0) STORED);
    INSERT INTO door VALUES (1, 'shut', 1), (2, 'sealed', 2) $$);
SELECT mdbp_allow_change('swing', 'door', 'UPDATE', columns => '{state,note}',
    condition => $$ old.state <> 'sealed' AND (new.state IN ('open', 'shut') OR new.state = 'ajar') $$);
SELECT mdbp_allow_change('lift', 'door', 'UPDATE', columns => '{floor}',
    condition => $$ new.state = 'open' AND new.floor BETWEEN old.floor - 1 AND 3 AND NOT new.ground $$);
SELECT mdbp_allow_change('remove', 'door', 'DELETE', condition => $$ old.floor = 3 AND old.state = 'ajar' $$);
SELECT stable('SELECT id FROM door WHERE floor NOT BETWEEN 1 AND 3', $$ SELECT id FROM door WHERE state = 'sealed' $$);
SELECT is(rules('SELECT count(*) FROM door'), 'swing, lift, swing, remove', 'a short execution is found');
SELECT is(witness($$ SELECT id FROM door WHERE state = 'ajar' $$),
          'swing {"new": {"id": 1, "note": null, "floor": 1, "state": "ajar", "ground": false}, '
          '"old": {"id": 1, "note": null, "floor": 1, "state": "shut", "ground": false}}',
          'a change shows whole rows, and leaves alone what it can');
SELECT results_eq($$ SELECT process, instance FROM mdbp_witness('SELECT state FROM door') $$,
                  'VALUES (NULL::text, NULL::text)', 'a change has no process or instance');
SELECT matches(verdict($$ SELECT id FROM door WHERE md5(note) = md5('secret') || '' AND length(note) > 4 + 1 $$),
               '^(unstable|undecided)', 'a sample of values is no proof');

CREATE ROLE simulation_reader;
GRANT USAGE ON SCHEMA scenario TO simulation_reader;
SELECT mdbp_drop_change('lift'), mdbp_drop_change('remove');
GRANT SELECT (id, state) ON door TO simulation_reader;
SET LOCAL ROLE simulation_reader;
SELECT is(witness($$ SELECT id FROM door WHERE state = 'open' $$),
          'swing {"new": {"id": 1, "state": "open"}, "old": {"id": 1, "state": "shut"}}',
          'columns that the caller may not read are left out');
RESET ROLE;

CALL afresh($$
    CREATE TABLE post (id serial PRIMARY KEY, shown boolean NOT NULL DEFAULT false);
    CREATE TABLE reply (post int PRIMARY KEY REFERENCES post) $$);
SELECT mdbp_allow_change('draft', 'post', 'INSERT', columns => '{shown}', condition => 'NOT new.shown');
SELECT mdbp_allow_change('show', 'post', 'UPDATE');
SELECT mdbp_allow_change('answer', 'reply', 'INSERT',
                         condition => 'EXISTS (SELECT FROM post WHERE id = new.post AND shown)');
SELECT is(witness('TABLE reply'),
          'draft {"new": {"id": 1, "shown": false}}; '
          'show {"new": {"id": 1, "shown": true}, "old": {"id": 1, "shown": false}}; answer {"new": {"post": 1}}',
          'later changes name the row that a sequence has numbered');

CALL afresh('CREATE TABLE card (id uuid PRIMARY KEY DEFAULT gen_random_uuid(), lost boolean, found boolean)');
SELECT mdbp_allow_change('issue', 'card', 'INSERT', 'new.lost IS NULL', '{lost}');
SELECT mdbp_allow_change('lose', 'card', 'UPDATE', columns => '{lost}');
SELECT mdbp_allow_change('find', 'card', 'UPDATE', 'old.lost', '{found}');
SELECT is(rules('SELECT 1 FROM card WHERE found'), 'issue, lose, find', 'or that has a random key');

-- The clock
CALL afresh($$
    CREATE TABLE offer (id int PRIMARY KEY, ends date, taken boolean, lapsed boolean);
    CREATE TABLE receipt (id int PRIMARY KEY, made timestamptz DEFAULT now());
    INSERT INTO offer VALUES (1, '2026-03-20', false, false) $$);
SELECT mdbp_allow_change('lapse', 'offer', 'UPDATE', columns => '{lapsed}',
                         condition => 'current_date > old.ends + 3');
SELECT mdbp_allow_change('take', 'offer', 'UPDATE', columns => '{taken}',
                         condition => 'current_date <= old.ends AND old.lapsed');
SELECT matches(witness('SELECT id FROM offer WHERE lapsed'), '"now": "2026-03-24T00:00:00\+00:00"', 'a change waits');
SELECT is(witness('SELECT id FROM offer WHERE lapsed', until => '2026-03-24'), NULL, 'but not until until');
SELECT not_refuted('SELECT id FROM offer WHERE taken');
CALL only_step('INSERT INTO receipt (id) VALUES (input.n)');
SELECT is(witness('SELECT id FROM receipt'), '1 step', 'a step that need not wait has no input');
SELECT stable('SELECT count(*) FROM receipt HAVING count(*) > 1');
SELECT is(witness($$ SELECT id FROM receipt WHERE made > '2027-01-01' $$, until => '2026-04-01'),
          '1 step {"now": "2027-01-01T00:00:01+00:00"}', 'a default takes the time of its step, whatever until is');

-- New instances
CALL afresh($$
    CREATE TABLE mail (id int PRIMARY KEY, place text, started_at date, kind text,
                       grams int CHECK (grams < 2500));
    INSERT INTO mail VALUES (1, 'end', '2026-03-01', 'letter', 20);
    CREATE VIEW parcel AS SELECT *, grams / 1000 AS kilos FROM mail WHERE kind = 'parcel' AND grams > 2000;
    CREATE TABLE sent (kind text, light boolean) $$);
SELECT mdbp_create_process('post', 'parcel');
SELECT mdbp_add_transition('post', 'send', 'start', 'end', write => 'INSERT INTO sent VALUES (input.kind, input.kilos < 2)');
SELECT lives_ok($$
    INSERT INTO mail SELECT instance::int, 'start', r.started_at, r.kind, r.grams
    FROM mdbp_witness('TABLE sent'), jsonb_populate_record(NULL::parcel, input) r WHERE transition IS NULL $$,
    'a new instance fits the table beneath its view');
SELECT results_eq('SELECT count(*) FROM parcel', 'VALUES (1::bigint)', 'and the view shows it');
DELETE FROM parcel;
SELECT not_refuted($$ SELECT * FROM sent WHERE kind = 'letter' $$, 'SELECT * FROM sent WHERE light');
SELECT not_proved('SELECT count(*) FROM sent HAVING count(*) > 0');

CALL afresh('CREATE TABLE paid (n int)', 'billing text', NULL);
SELECT mdbp_create_process('billing', 'job', place_column => 'billing', start_place => 'due', closed => true);
SELECT mdbp_add_transition('billing', 'pay', 'due', 'paid', write => 'INSERT INTO paid VALUES (1)');
SELECT matches(witness('TABLE paid'), '"billing": "due".*; \d+ pay$', 'a start is one for the other process too');

CALL afresh('CREATE TABLE tally (id int PRIMARY KEY)', 'n int', NULL);
CALL only_step('INSERT INTO tally VALUES (input.id)');
SELECT not_proved('SELECT 1 FROM tally HAVING count(*) > 50');

-- From derivations, with the other rungs
SET LOCAL mdbp.skip_rungs = 'exploring';
CALL afresh($$ CREATE TABLE gift (id int PRIMARY KEY, donor text NOT NULL, cents int NOT NULL CHECK (cents <= 100));
               INSERT INTO gift VALUES (1, 'ann', 1), (2, 'ann', 1), (3, 'ann', 1) $$);
SELECT mdbp_allow_change('raise', 'gift', 'UPDATE', 'new.cents > old.cents', '{cents}');
SELECT is(rules('SELECT 1 FROM gift HAVING sum(cents) > 250'), 'raise, raise, raise', 'updates add up');
SELECT mdbp_drop_change('raise'), mdbp_allow_change('give', 'gift', 'INSERT');
SELECT is((SELECT count(*) FROM mdbp_witness('SELECT donor FROM gift GROUP BY 1 HAVING count(*) > 40 AND max(cents) > 0 AND donor > ''b''')),
          41::bigint, 'just enough insertions fill a group');

CALL afresh($$ CREATE TABLE batch (id serial PRIMARY KEY, open boolean); CREATE TABLE packed (batch int) $$,
            'batch int NOT NULL REFERENCES batch', NULL);
SELECT mdbp_allow_change('open', 'batch', 'INSERT', columns => '{open}');
CALL only_step('INSERT INTO packed VALUES (input.batch)', 'EXISTS (SELECT FROM batch WHERE id = input.batch AND open)');
SELECT matches(witness('TABLE packed'), '^open .*"id": 1.* new {"batch": 1, .* step$',
               'a start names the row that a sequence has numbered');

SELECT * FROM finish();
ROLLBACK;
