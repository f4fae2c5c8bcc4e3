-- mdbp_validate, and through it how stored rules load after DDL and hand edits.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SELECT no_plan();

CREATE TABLE app (id int PRIMARY KEY, place text, started_at timestamptz, student text);
CREATE INDEX app_running ON app (id) WHERE place <> 'end';
CREATE TABLE admitted (student text, year int);
CREATE INDEX admitted_student ON admitted (student);
CREATE VIEW years AS SELECT 2026 AS year;
CREATE TABLE registered (student text PRIMARY KEY);
CREATE FUNCTION term() RETURNS int STABLE RETURN 1;
INSERT INTO app VALUES (1, 'start'), (2, 'end');
INSERT INTO admitted VALUES ('ann', 2026);

SELECT mdbp_create_process('p', 'app');
SELECT mdbp_add_transition('p', 'admit', 'start', 'admitted',
    'EXISTS (SELECT FROM admitted a JOIN years USING (year) WHERE a.student = input.student) AND term() = 1');
SELECT mdbp_add_transition('p', 'register', 'admitted', 'end',
    write => $$INSERT INTO registered VALUES (input.student || '\')$$);
SELECT matches(string_agg(message, E'\n'), '^unguarded[^\n]*: app, registered, admitted[^\n]*$', 'a sound model is only unguarded')
FROM mdbp_validate();

-- The other findings after a change, which is then undone.
CREATE FUNCTION findings(change text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE change;
    result := string_agg(format('%s/%s %s: %s', process, transition, severity, message), E'\n')
              FROM mdbp_validate() WHERE message !~ '^unguarded';
    RAISE no_data_found;
EXCEPTION WHEN no_data_found THEN
    RETURN coalesce(result, '');
END $$;

SET LOCAL client_min_messages = warning;
CREATE ROLE regress_mdbp_reader;
SELECT matches(findings(change), '^' || expected || '$', replace(change, E'\n', '')) FROM (VALUES
    ('ALTER TABLE app ADD note text; ALTER TABLE admitted ADD input text; ALTER TABLE registered ADD n int', ''),
    ('SET LOCAL standard_conforming_strings = off; SET LOCAL quote_all_identifiers = on', ''),
    ('ALTER TABLE app RENAME TO cases', 'p/ error: instances relation public.app of process "p" does not exist'),
    ('ALTER TABLE app RENAME place TO state', 'p/ error: .* has no column "place"'),
    ('ALTER TABLE registered RENAME TO r',
     'p/register error: transition "register" of process "p": table "public.registered" does not exist'),
    ('ALTER TABLE admitted RENAME TO a', 'p/admit error: transition "admit" .*"public.admitted" does not exist'),
    ('ALTER TABLE admitted DROP student', 'p/admit error: .* column a.student does not exist'),
    ('ALTER TABLE admitted ALTER year TYPE bigint', 'p/admit error: .* It was defined for public.admitted.year int4.'),
    ('ALTER TABLE registered ALTER student TYPE varchar(9)', 'p/register error: .* public.registered.student text.'),
    ('ALTER TABLE app ALTER student TYPE name', 'p/admit error: .*input.student text.\np/register error: .*'),
    ('ALTER FUNCTION term VOLATILE', 'p/admit error: .* cannot call volatile function term\(\)'),
    ('CREATE OR REPLACE VIEW years AS SELECT extract(year FROM now())::int AS year',
     'p/admit error: .* cannot read the clock in this way. It does so through view "years".'),
    ('CREATE OR REPLACE FUNCTION term() RETURNS int STABLE RETURN extract(month FROM now())',
     'p/admit error: .* cannot read the clock in this way'),
    ('CREATE POLICY recent ON admitted USING (year = extract(year FROM now())); ALTER TABLE admitted ENABLE ROW LEVEL SECURITY;
      GRANT SELECT ON app TO PUBLIC; SET LOCAL ROLE regress_mdbp_reader', 'p/admit warning: transition "admit" reads the clock .*'),
    ($$CREATE OR REPLACE FUNCTION term() RETURNS int STABLE LANGUAGE plpgsql
       AS 'DECLARE n int; BEGIN EXECUTE ''SELECT 1'' INTO n; RETURN n; END'$$, 'p/admit warning: .* may read any table'),

    ($$UPDATE mdbp_transition SET condition = 'true); DROP TABLE app; --' WHERE ordinal = 1$$,
     'p/admit error: .* syntax error at or near "\)"'),
    ($$UPDATE mdbp_transition SET condition = 'input.started_at::date IS NULL' WHERE ordinal = 1$$,
     'p/admit error: .* TimeZone.*'),
    ($$UPDATE mdbp_transition SET write = write || '; DROP TABLE app'$$, 'p/register error: .* can only INSERT, UPDATE or DELETE'),
    ($$UPDATE mdbp_transition SET write = 'INSERT INTO registered SELECT 1' WHERE ordinal = 2$$,
     'p/register error: .* without its schema'),
    ($$UPDATE mdbp_process SET instances = '"a.b.c'$$, 'p/ error: instances relation .* does not exist'),
    ($$UPDATE mdbp_process SET time_column = 'xmin'$$, 'p/ error: .* has no column "xmin"'),
    ($$UPDATE mdbp_transition SET process = 'q' WHERE ordinal = 2$$, 'q/register error: .* process "q", which does not exist.*'),

    ('ALTER TABLE registered ADD n int NOT NULL', 'p/register error: .* can never succeed. It leaves out column "n",.*'),
    ('ALTER TABLE app ALTER started_at TYPE timestamp', 'p/ warning: the start time is read in the time zone of the session .*'),
    ($$SELECT mdbp_drop_process('p')$$, '/ warning: the model is empty.*'),

    ($$SELECT mdbp_drop_process('p'), mdbp_allow_change('leave', 'registered', 'DELETE')$$, ''),
    ($$SELECT mdbp_allow_change('enrol', 'admitted', 'INSERT', 'new.year = 2026')$$, ''),
    ($$SELECT mdbp_allow_change('enrol', 'admitted', 'INSERT', 'new.year = 2026'); DROP TABLE admitted$$,
     '/enrol error: table public.admitted of change rule "enrol" does not exist\n.*'),
    ($$SELECT mdbp_allow_change('rename', 'app', 'UPDATE', columns => '{started_at}'); ALTER TABLE app DROP started_at$$,
     '.*\n/rename error: change rule "rename": table app has no column "started_at"'),
    ($$SELECT mdbp_allow_change('leave', 'registered', 'DELETE'); ALTER TABLE registered DROP CONSTRAINT registered_pkey$$,
     '/leave error: change rule "leave": table registered has no key.*'),
    ($$SELECT mdbp_allow_change('leave', 'registered', 'DELETE', 'EXISTS (SELECT FROM app a WHERE a.student = old.student)')$$,
     '/leave notice: .* CREATE INDEX ON app \(student\)'),
    ($$SELECT mdbp_allow_change('leave', 'registered', 'DELETE');
       CREATE TABLE card (id int PRIMARY KEY, a text REFERENCES registered ON DELETE CASCADE,
                          b text REFERENCES registered ON DELETE SET NULL)$$, ''),
    ($$SELECT mdbp_allow_change('leave', 'registered', 'DELETE');
       CREATE TABLE card (a text REFERENCES registered ON DELETE SET DEFAULT)$$,
     '/leave warning: the cascade of foreign key "card_a_fkey" on table registered may change any table.*'),
    ($$CREATE TABLE room (id int PRIMARY KEY) PARTITION BY LIST (id); CREATE TABLE hall PARTITION OF room DEFAULT;
       CREATE TABLE seat (id int PRIMARY KEY, room int REFERENCES room ON DELETE CASCADE);
       SELECT mdbp_allow_change('close', 'room', 'DELETE')$$, ''),
    ($$CREATE TABLE room (id int PRIMARY KEY) PARTITION BY LIST (id); CREATE TABLE hall PARTITION OF room DEFAULT;
       CREATE TABLE seat (id int PRIMARY KEY, room int REFERENCES hall ON DELETE CASCADE);
       SELECT mdbp_allow_change('close', 'room', 'DELETE')$$, '/close warning: the cascade .* on table hall may change any table.*'),
    ($$CREATE FUNCTION log() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO admitted VALUES (1); RETURN OLD; END';
       CREATE TRIGGER audit AFTER DELETE ON registered EXECUTE FUNCTION log();
       SELECT mdbp_allow_change('leave', 'registered', 'DELETE')$$, '/leave warning: trigger "audit" [^\n]*'),

    ($$SELECT mdbp_add_transition('p', 'stray', 'limbo', 'end')$$, 'p/stray warning: place "limbo" is unreachable [^\n]*'),
    ($$INSERT INTO app VALUES (3, 'lost'), (4, 'lost'), (5, NULL)$$,
     'p/ warning: 2 instances are at place "lost", .*\np/ warning: 1 instance is at a NULL place.*'),
    ($$INSERT INTO app SELECT i, i FROM generate_series(10, 99) i$$, '([^\n]*\n){10}p/ warning: .* yet more places [^\n]*'),
    ($$ALTER TABLE app DROP CONSTRAINT app_pkey; INSERT INTO app VALUES (1, 'end')$$, 'p/ warning: .* repeated id.*'),
    ('ALTER TABLE registered DROP CONSTRAINT registered_pkey', 'p/register warning: written table registered has no unique key.*'),
    ($$CREATE FUNCTION copy() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO admitted VALUES (1); RETURN NEW; END';
       CREATE TRIGGER audit AFTER INSERT ON registered EXECUTE FUNCTION copy()$$, 'p/register warning: trigger "audit" .*'),
    ('CREATE TRIGGER guard BEFORE INSERT ON registered EXECUTE FUNCTION mdbp_guard_trigger()', ''),
    ('DROP INDEX admitted_student', 'p/admit notice: .* CREATE INDEX ON admitted \(student\)'),
    ('DROP INDEX app_running', 'p/ notice: .* CREATE INDEX ON app \(place\)'),

    ($$INSERT INTO app VALUES (3, 'secret'); SET LOCAL ROLE regress_mdbp_reader$$,
     'p/ notice: not fully examined: permission denied for table app'),
    ($$INSERT INTO app VALUES (3, 'secret'); ALTER TABLE app ENABLE ROW LEVEL SECURITY;
       CREATE POLICY few ON app USING (id < 3); GRANT SELECT ON app TO PUBLIC; SET LOCAL ROLE regress_mdbp_reader$$, '')
) v (change, expected);

-- Statistics count a change even if it is undone, so these come last.
UPDATE app SET place = 'end';
SELECT is(findings('SELECT'), '', 'steps are not suspicious updates');
SELECT is(findings($$CREATE TABLE fee (id int PRIMARY KEY, place text UNIQUE);
                     SELECT mdbp_create_process('q', 'fee', time_column => NULL),
                            mdbp_add_transition('q', 'pay', 'start', 'end', 'input.id IN (SELECT id FROM app)')$$),
          '', 'nor are they to another process that reads the instances');
SELECT is(findings($$ALTER TABLE admitted ADD PRIMARY KEY (student);
                     SELECT mdbp_allow_change('defer', 'admitted', 'UPDATE'); UPDATE admitted SET year = 2027$$),
          '', 'nor are the updates that a change rule allows');
UPDATE admitted SET year = 2027;
DELETE FROM app;
SELECT matches(findings('SELECT'), '^p/ warning: .* table app show deletes,.*\np/admit warning: .* table admitted show updates,');

ALTER TABLE mdbp_process ALTER closed TYPE int USING 0;
SELECT throws_ok('SELECT mdbp_validate()', '55000', 'catalog table "mdbp_process" is not as the extension created it');

SELECT * FROM finish();
ROLLBACK;
