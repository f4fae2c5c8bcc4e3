-- Writes to tables as they really are, and reports on the instances table.
BEGIN;
\ir include/verdicts.sql

-- Defaults, and generated columns
CALL scenario($$
    CREATE TABLE line (n serial PRIMARY KEY, qty int, unit text DEFAULT 'kg', note text,
                       twice bigint GENERATED ALWAYS AS (qty * 2) STORED,
                       added timestamptz DEFAULT now());
    INSERT INTO line (qty, added) VALUES (1, '2020-01-01') $$, 'qty int', '(1)');
CALL only_step('INSERT INTO line (qty) VALUES (input.qty)');
SELECT stable(
    'SELECT DISTINCT qty, unit, note, twice FROM line',
    $$ SELECT * FROM line WHERE unit <> 'kg' OR note IS NOT NULL OR twice = 4 $$,
    'SELECT * FROM line WHERE n = 1',
    $$ SELECT * FROM line WHERE added < '2021-01-01' $$);
SELECT unstable(
    'SELECT qty FROM line',
    'SELECT DISTINCT n FROM line',
    'SELECT max(n) FROM line',
    'SELECT count(*) FROM line WHERE twice = 2',
    $$ SELECT * FROM line WHERE added > '2021-01-01' $$);
SELECT is(last_value, 1::bigint, 'no check drew from the sequence') FROM line_n_seq;

CALL scenario($$
    CREATE TABLE counted (n int GENERATED ALWAYS AS IDENTITY, v int);
    CREATE TABLE tagged (tag uuid DEFAULT gen_random_uuid(), v int);
    CREATE TABLE plain (tag int DEFAULT 7, v int, nothing int);
    CREATE TABLE backdated (day date DEFAULT current_date - 40000, v int);
    INSERT INTO counted (v) VALUES (1);
    INSERT INTO tagged (v) VALUES (1);
    INSERT INTO plain (v) VALUES (1) $$, 'v int', '(1)');
CALL only_step('INSERT INTO counted VALUES (DEFAULT, input.v);
                INSERT INTO tagged (v) VALUES (input.v);
                INSERT INTO plain (v) VALUES (input.v);
                INSERT INTO backdated (v) VALUES (input.v)');
SELECT stable('TABLE plain', 'SELECT DISTINCT v FROM counted', 'SELECT DISTINCT v FROM tagged');
SELECT unstable('SELECT v FROM counted', 'SELECT v FROM tagged');
SELECT not_proved($$ SELECT * FROM backdated WHERE day < '2020-01-01' $$);

-- Unique keys
CALL scenario($$
    CREATE TABLE keyed (k text UNIQUE, v int);
    CREATE TABLE strict (k text UNIQUE NULLS NOT DISTINCT, v int);
    CREATE TABLE partial (k text, v int);
    CREATE UNIQUE INDEX ON partial (k) WHERE v > 0;
    CREATE TABLE folded (k text, v int);
    CREATE UNIQUE INDEX ON folded (lower(k));
    INSERT INTO keyed VALUES ('a', 1), (NULL, 1);
    INSERT INTO strict TABLE keyed;
    INSERT INTO partial VALUES ('a', 1), ('b', 0);
    INSERT INTO folded TABLE keyed $$, 'k text, v int');
CALL only_step('INSERT INTO keyed VALUES (input.k, input.v) ON CONFLICT (k) DO NOTHING;
                INSERT INTO strict VALUES (input.k, input.v) ON CONFLICT DO NOTHING;
                INSERT INTO partial VALUES (input.k, input.v);
                INSERT INTO folded VALUES (input.k, input.v)');
SELECT stable(
    $$ SELECT * FROM keyed WHERE k = 'a' $$,
    $$ SELECT * FROM keyed WHERE k IS NULL AND v = 1 $$,
    $$ SELECT * FROM keyed x JOIN keyed y USING (k) WHERE x.v <> y.v $$,
    $$ SELECT * FROM strict WHERE k IS NULL $$,
    $$ SELECT * FROM partial WHERE k = 'a' AND v > 0 $$,
    $$ SELECT * FROM folded WHERE k = 'A' $$,
    $$ SELECT * FROM folded x, folded y WHERE x.k = 'b' AND y.k = 'B' $$);
SELECT unstable(
    $$ SELECT * FROM keyed WHERE k = 'A' $$,
    $$ SELECT * FROM keyed WHERE k IS NULL $$,
    $$ SELECT * FROM partial WHERE k = 'a' $$,
    $$ SELECT * FROM partial WHERE k = 'b' AND v > 0 $$,
    $$ SELECT * FROM folded WHERE k = 'B' $$);

-- The writes of a step run in order, and all or none of them.
CALL scenario('CREATE TABLE first (v int); CREATE TABLE second (v int);
               CREATE TABLE third (v int NOT NULL)', 'v int', '(1)');
CALL only_step('INSERT INTO second TABLE first; INSERT INTO first VALUES (input.v);
                INSERT INTO third TABLE first');
SELECT stable('TABLE second', 'TABLE first EXCEPT TABLE third');
SELECT unstable('TABLE third');
UPDATE job SET v = NULL;
SELECT not_refuted('TABLE first');

-- Partitions, whose columns may be in another order
CALL scenario($$
    CREATE TABLE sale (region text, amount int) PARTITION BY LIST (region);
    CREATE TABLE north (gone int, amount int, region text);
    ALTER TABLE north DROP gone;
    ALTER TABLE sale ATTACH PARTITION north FOR VALUES IN ('n');
    CREATE TABLE south PARTITION OF sale FOR VALUES IN ('s') PARTITION BY RANGE (amount);
    CREATE TABLE south_small PARTITION OF south FOR VALUES FROM (0) TO (10);
    CREATE TABLE south_large PARTITION OF south FOR VALUES FROM (10) TO (20);
    CREATE TABLE elsewhere PARTITION OF sale DEFAULT;
    CREATE UNIQUE INDEX ON north (region) WHERE amount = 5;
    INSERT INTO sale VALUES ('n', 5) $$, 'region text, amount int');
CALL only_step('INSERT INTO sale VALUES (input.region, input.amount)', 'input.amount < 10');
SELECT stable(
    'TABLE south_large', 'TABLE ONLY sale', 'SELECT * FROM north WHERE amount = 5',
    $$ SELECT * FROM elsewhere WHERE region = 'n' $$);
SELECT unstable(
    $$ SELECT * FROM sale WHERE region = 's' AND amount < 0 $$,  -- someone will add the partition
    'TABLE sale', 'TABLE north', 'TABLE south_small',
    'SELECT * FROM elsewhere WHERE region IS NULL',
    'SELECT * FROM north JOIN south USING (amount)');
CALL only_step('INSERT INTO north VALUES (input.amount, input.region)');
SELECT stable('TABLE south', $$ SELECT * FROM sale WHERE region <> 'n' $$);
SELECT unstable('SELECT * FROM sale WHERE amount = 6');

-- Inheritance
CALL scenario($$
    CREATE TABLE event (k int PRIMARY KEY, v int);
    CREATE TABLE alarm (level int) INHERITS (event);
    INSERT INTO event VALUES (1, 1);
    INSERT INTO alarm VALUES (2, 2, 2) $$, 'k int NOT NULL, v int');
CALL only_step('INSERT INTO alarm VALUES (input.k, input.v, 9)');
SELECT stable('TABLE ONLY event', 'SELECT * FROM alarm WHERE level = 2');
SELECT unstable('SELECT * FROM event WHERE k = 1', 'SELECT * FROM event WHERE k = 1 AND v = 1');
CALL only_step('INSERT INTO event VALUES (input.k, input.v)');
SELECT stable('TABLE alarm', 'SELECT * FROM event WHERE k = 1');
SELECT unstable('TABLE ONLY event', 'SELECT * FROM event WHERE k = 2');

-- Foreign tables
CREATE EXTENSION file_fdw SCHEMA public;
CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
CALL scenario($$
    CREATE FOREIGN TABLE allowed (v int) SERVER files OPTIONS (program 'echo 4');
    CREATE TABLE seen (v int) $$, 'v int');
CALL only_step('INSERT INTO seen VALUES (input.v)', 'input.v IN (TABLE allowed)');
SELECT stable('TABLE allowed', 'SELECT * FROM seen WHERE v <> 4');
SELECT unstable('SELECT * FROM seen JOIN allowed USING (v)');

-- Dropped columns, awkward names, two schemas, and types without equality
CREATE SCHEMA "Büro 2";
CALL scenario($$
    CREATE TABLE "Büro 2"."order" (gone int, "Größe ""x""" int, "select" json, spot point);
    ALTER TABLE "Büro 2"."order" DROP gone;
    INSERT INTO "Büro 2"."order" VALUES (1, '{}', '(1,1)');
    CREATE TABLE "order" (LIKE "Büro 2"."order") $$, '"数" int, doc json', $$ (1, json '{}') $$);
CALL only_step($$ INSERT INTO "Büro 2"."order" VALUES (input."数", input.doc, '(1,1)') $$);
SELECT stable('TABLE "order"', 'TABLE "Büro 2"."order"');
UPDATE job SET doc = '{"a": 1}';
SELECT stable('SELECT DISTINCT "Größe ""x""" FROM "Büro 2"."order"');
SELECT unstable('TABLE "Büro 2"."order"', 'SELECT o FROM "Büro 2"."order" o',
                $$ SELECT spot FROM "Büro 2"."order" WHERE "select" ->> 'a' = '1' $$);

-- Collations
CREATE COLLATION public.caseless
    (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CALL scenario($$
    CREATE TABLE person (name text COLLATE caseless UNIQUE);
    CREATE TABLE mention (name text COLLATE caseless);
    CREATE TABLE word (name text COLLATE "und-x-icu");
    INSERT INTO person VALUES ('Ann');
    INSERT INTO mention VALUES ('Ann') $$, 'name text', $$ ('ANN') $$);
CALL only_step('INSERT INTO person VALUES (input.name); INSERT INTO mention VALUES (input.name);
                INSERT INTO word VALUES (input.name)');
SELECT stable('TABLE person', $$ SELECT * FROM word WHERE name < 'a' $$,
              'SELECT count(DISTINCT name) FROM mention');
SELECT unstable($$ SELECT * FROM word WHERE name < 'a' COLLATE "C" $$,
                'SELECT DISTINCT name COLLATE "C" FROM mention',
                $$ SELECT * FROM mention WHERE name = 'ann' $$);
SELECT unstable($$ SELECT * FROM word WHERE (name, 1) > ('a', 1) $$,
                $$ SELECT * FROM mention WHERE ARRAY[name] = ARRAY['ann'] $$);

-- The instances table
CALL scenario('', 'amount int NOT NULL', '(5), (50)');
CALL transition('start', 'review', condition => 'input.amount > 10');
CALL transition('review', 'paid');
CALL transition('review', 'refused');
SELECT stable(
    'SELECT id, amount FROM job',
    'SELECT * FROM job WHERE amount = 5',
    $$ SELECT count(*) FROM job WHERE place <> 'lost' $$,
    $$ SELECT sum(amount) FROM job WHERE place = 'paid' AND amount < 50 $$,
    $$ SELECT FROM job a, job b WHERE a.place = 'paid' AND b.place = 'refused' $$);
SELECT unstable(
    'TABLE job',
    'SELECT j FROM job j',
    'SELECT id, place FROM job GROUP BY id',
    $$ SELECT id FROM job GROUP BY id HAVING place = 'paid' $$,
    'SELECT ARRAY(SELECT id FROM job ORDER BY place, id)',
    'SELECT * FROM (SELECT id FROM job ORDER BY place, id) s LIMIT 1',
    'SELECT array_agg(id ORDER BY place, id) FROM job',
    'SELECT place, count(*) FROM job GROUP BY place',
    $$ SELECT id FROM job WHERE place = 'start' $$,
    $$ SELECT id FROM job WHERE place = 'review' $$,
    $$ SELECT count(*) FILTER (WHERE place = 'paid') FROM job $$,
    $$ SELECT 1 WHERE NOT EXISTS (SELECT FROM job WHERE place = 'refused') $$,
    $$ SELECT FROM job a JOIN job b USING (place) $$);
SELECT stable($$ SELECT DISTINCT place FROM job WHERE place = 'start' $$);
ALTER TABLE job ADD paid boolean GENERATED ALWAYS AS (place = 'paid') STORED;
SELECT not_proved('SELECT id FROM job WHERE paid');
ALTER TABLE job DROP paid;
DO $$ BEGIN PERFORM mdbp_set_closed('work', false); END $$;
SELECT stable(
    $$ SELECT count(*) FROM job WHERE started_at < '2026-03-10' $$,
    $$ SELECT amount FROM job WHERE id = 1 $$,
    $$ SELECT FROM job a JOIN job b USING (id) WHERE a.amount <> b.amount $$,
    $$ SELECT * FROM job WHERE place = 'paid' AND amount <= 10 $$);
SELECT unstable(
    $$ SELECT count(*) FROM job WHERE started_at <= '2026-03-10' $$,
    $$ SELECT amount FROM job WHERE id = 3 $$,
    $$ SELECT FROM job a, job b WHERE a.place = 'paid' AND b.place = 'refused' $$);

-- No two instances have one id, so none is both billed and refused.
CALL scenario('CREATE TABLE billed (job int); CREATE TABLE refused (job int)', 'v int');
CALL transition('start', 'billed', 'INSERT INTO billed VALUES (input.id)');
CALL transition('start', 'refused', 'INSERT INTO refused VALUES (input.id)');
SELECT stable('SELECT * FROM billed JOIN refused USING (job)');
SELECT unstable('SELECT * FROM billed, refused');

-- Computed values
CALL scenario('CREATE TABLE gross (v numeric(6, 1)); CREATE TABLE total (v numeric)',
              'v int NOT NULL', '(10), (11)');
CALL only_step('INSERT INTO gross VALUES (input.v * 1.25);
                INSERT INTO total SELECT sum(v) FROM gross');
SELECT stable('SELECT * FROM gross WHERE v = 13.75');
SELECT unstable('SELECT * FROM gross WHERE v = 13.8', 'SELECT * FROM total WHERE v = 26.3');
SELECT not_refuted('SELECT * FROM total WHERE v = 25');
CALL scenario('CREATE TABLE number AS SELECT 0::numeric AS n', 'v int', '(1)');
CALL transition('start', 'start', 'INSERT INTO number SELECT n + 2 FROM number');
SET LOCAL mdbp.max_facts = 200;
SET LOCAL mdbp.max_replay_steps = 50;
SELECT unstable('SELECT * FROM number WHERE n = 6');
SELECT not_proved('SELECT * FROM number WHERE n = 1000000');
SELECT not_refuted('SELECT * FROM number WHERE n = 7');
RESET mdbp.max_facts;
RESET mdbp.max_replay_steps;

-- A function in a condition does not hide a written table.
CALL scenario($$
    CREATE TABLE first (v int);
    CREATE TABLE second (v int);
    CREATE FUNCTION tally() RETURNS bigint STABLE LANGUAGE sql AS 'SELECT count(*) FROM first';
    CREATE FUNCTION same(n bigint DEFAULT tally()) RETURNS bigint STABLE LANGUAGE sql RETURN n $$,
    'v int', '(1)');
CALL transition('start', 'middle', 'INSERT INTO first VALUES (1)');
CALL transition('middle', 'called', 'INSERT INTO second VALUES (1)', 'tally() = 1');
SELECT not_proved('TABLE second');
DO $$ BEGIN PERFORM mdbp_drop_transition('work', 'middle to called'); END $$;
CALL transition('middle', 'defaulted', 'INSERT INTO second VALUES (1)', 'same() = 1');
SELECT not_proved('TABLE second');

-- Triggers and rules, which do what the model does not say
CALL scenario($$
    CREATE TABLE seen (v int);
    CREATE TABLE audit (v int);
    CREATE FUNCTION meddle() RETURNS trigger LANGUAGE plpgsql
        AS 'BEGIN NEW.v := 99; INSERT INTO audit VALUES (1); RETURN NEW; END' $$, 'v int', '(1)');
CALL only_step('INSERT INTO seen VALUES (input.v)');
SELECT stable('SELECT * FROM seen WHERE v = 99', 'TABLE audit');
CREATE TRIGGER meddle BEFORE INSERT ON seen FOR EACH ROW EXECUTE FUNCTION meddle();
SELECT not_proved('SELECT * FROM seen WHERE v = 99', 'TABLE audit');
SELECT not_refuted('SELECT * FROM seen WHERE v = 1');
DROP TRIGGER meddle ON seen;
CREATE RULE copy AS ON INSERT TO seen DO ALSO INSERT INTO audit VALUES (NEW.v);
SELECT not_proved('TABLE audit');

-- A foreign key can copy the place to another table.
CALL scenario('CREATE TABLE shipped (job int)', 'n int', '(1)');
ALTER TABLE job ADD UNIQUE (id, place);
CREATE TABLE line (job int REFERENCES job ON UPDATE CASCADE, place text);
INSERT INTO line VALUES (1, 'start');
CALL transition('start', 'packed');
CALL transition('packed', 'end', 'INSERT INTO shipped VALUES (input.id)',
                $$ EXISTS (SELECT FROM line WHERE place = 'start') $$);
SELECT is(verdict('TABLE line'), 'stable', 'a cascade from the id, which never changes');
SELECT is(verdict('TABLE shipped'), 'unstable', 'nor does it stop a witness');
ALTER TABLE line ADD CONSTRAINT follows FOREIGN KEY (job, place) REFERENCES job (id, place) ON UPDATE CASCADE;
SELECT verdicts_match('^undecided: .* the cascade of foreign key "follows"', '{TABLE line, TABLE shipped}');
CREATE VIEW jobs AS TABLE job;
SELECT mdbp_drop_process('work');
SELECT mdbp_create_process('work', 'jobs', closed => true);
CALL transition('start', 'packed');
CALL transition('packed', 'end', 'INSERT INTO shipped VALUES (input.id)',
                $$ EXISTS (SELECT FROM line WHERE place = 'start') $$);
SELECT verdicts_match('^undecided: .* the cascade of foreign key "follows"', '{TABLE line, TABLE shipped}');

-- A constraint that reads the clock will accept later what it refuses today.
\set future 'SELECT * FROM entry WHERE booked > ''2999-01-01'''
CALL scenario('CREATE TABLE entry (booked date CHECK (booked <= current_date), qty int CHECK (qty > 0))',
              'day date NOT NULL, qty int NOT NULL');
CALL only_step('INSERT INTO entry VALUES (input.day, input.qty)');
SELECT verdicts_match('^undecided: .* depends on the clock', ARRAY[:'future']);
SELECT unstable('TABLE entry', $$ SELECT sum(qty) FROM entry WHERE booked > '2026-01-01' $$);
SELECT stable('SELECT * FROM entry WHERE qty < 0');
SELECT ok((SELECT (input ->> 'day')::date <= current_date FROM mdbp_witness('TABLE entry') WHERE transition IS NULL),
          'a witness can be run today');
INSERT INTO entry VALUES ('2026-01-01', 1);
SELECT is((SELECT stable FROM mdbp_annotate('SELECT booked, count(*) FROM entry GROUP BY 1')), false,
          'a group that can grow today');
SELECT is((SELECT at_most FROM mdbp_row_bounds($$ SELECT DISTINCT booked FROM entry WHERE booked >= '2026-01-01' $$)),
          NULL, 'the days to come have no bound');
SELECT cmp_ok(coalesce((SELECT at_most FROM mdbp_row_bounds($$
              SELECT DISTINCT booked FROM entry WHERE booked IN ('2026-01-02', '3000-01-01') $$)), 2),
              '>=', 2::bigint, 'a bound counts a day that is refused today');
INSERT INTO job VALUES (1, 'start', '2026-03-01', '3000-01-01', 1);
SELECT mdbp_set_closed('work', true);
SELECT verdicts_match('^undecided: .* depends on the clock', '{TABLE entry}');

CREATE FUNCTION has_come(date) RETURNS boolean IMMUTABLE LANGUAGE sql AS 'SELECT $1 <= current_date';
ALTER TABLE entry DROP CONSTRAINT entry_booked_check, ADD CONSTRAINT due CHECK (has_come(booked));
SELECT matches(verdict('TABLE entry'), 'depends on the clock', 'behind a false IMMUTABLE');
ALTER TABLE entry DROP CONSTRAINT due, ADD CONSTRAINT due CHECK (booked <= 'now'::text::date);
SELECT matches(verdict('TABLE entry'), 'depends on the clock', 'as old dumps spell it');

\set past 'CREATE DOMAIN past AS date CHECK (VALUE <= current_date); '
CALL scenario(:'past' || 'CREATE TABLE entry (booked date)', 'day past NOT NULL');
CALL only_step('INSERT INTO entry VALUES (input.day)');
SELECT not_proved(:'future');
SELECT unstable('TABLE entry', $$ SELECT * FROM entry WHERE booked > '2026-01-01' $$);
CALL scenario(:'past' || 'CREATE TABLE entry (booked past)', 'day date', $$ (date '3000-01-01') $$);
CALL only_step('INSERT INTO entry VALUES (input.day)');
SELECT not_proved('TABLE entry');

-- So may a function that cannot be followed, and a sequence.
CALL scenario($$
    CREATE TABLE numbered (n serial, qty int);
    CREATE TABLE entry (qty int);
    CREATE FUNCTION is_due() RETURNS boolean STABLE LANGUAGE plpgsql
    AS $f$ DECLARE b boolean; BEGIN EXECUTE 'SELECT now() > ''2999-01-01''' INTO b; RETURN b; END $f$
$$, 'qty int', '(1)');
CALL only_step('INSERT INTO entry VALUES (1)', 'is_due()');
SELECT verdicts_match('^undecided: .* uses function is_due', '{TABLE entry}');
CALL only_step('INSERT INTO numbered (qty) VALUES (1)');
CALL transition('end', 'filed', 'INSERT INTO entry VALUES (1)', '(SELECT is_called FROM numbered_n_seq)');
SELECT verdicts_match('^undecided: A rule reads sequence', '{TABLE entry}');

-- A constraint can write, also that of a domain or a partition.
CALL scenario($$
    CREATE TABLE audit (n int);
    CREATE FUNCTION noted(int) RETURNS boolean LANGUAGE sql AS 'INSERT INTO audit VALUES ($1) RETURNING true';
    CREATE DOMAIN watched AS int CHECK (noted(VALUE));
    CREATE TABLE typed (n watched);
    CREATE TABLE split (n int) PARTITION BY LIST (n);
    CREATE TABLE rest PARTITION OF split (CONSTRAINT watch CHECK (noted(n))) DEFAULT
$$, 'n int', '(1)');
CALL only_step('INSERT INTO typed VALUES (input.n)');
SELECT verdicts_match('^undecided: A step fires the domain of column "n"', '{TABLE audit}');
CALL only_step('INSERT INTO split VALUES (input.n)');
SELECT verdicts_match('^undecided: A step fires constraint "watch" on table rest', '{TABLE audit}');

SELECT * FROM finish();
ROLLBACK;
