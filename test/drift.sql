-- When the schema drifts from the model, nothing reads as final, and unrelated checks go on.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SELECT no_plan();
SET LOCAL TimeZone = 'UTC';

CREATE TYPE stage AS ENUM ('open', 'shipped');
CREATE TABLE parcel (id int PRIMARY KEY, place stage, started_at timestamptz, weight int);
CREATE TABLE manifest (parcel int PRIMARY KEY, weight int, status text);
CREATE TABLE depot (id int PRIMARY KEY, load int);
CREATE TABLE visit (id int PRIMARY KEY, place text, started_at timestamptz);
CREATE TABLE country (name text);
INSERT INTO parcel VALUES (1, 'open', now(), 3);
INSERT INTO depot VALUES (1, 0);
SELECT mdbp_create_process('shipping', 'parcel', 'open', closed => true);
SELECT mdbp_add_transition('shipping', 'ship', 'open', 'shipped',
                           write => $$ INSERT INTO manifest VALUES (input.id, input.weight, 'sent') $$);
SELECT mdbp_create_process('visiting', 'visit');

-- The verdict, or else the error, after a change that is then undone.
CREATE FUNCTION after(change text, query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE change;
    result := mdbp_stable(query);
    RAISE no_data_found;
EXCEPTION WHEN no_data_found THEN
    RETURN coalesce(result, 'null');
WHEN OTHERS THEN
    RETURN SQLERRM;
END $$;

CREATE DOMAIN required AS text NOT NULL;
CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.unit := 'kg'; RETURN NEW; END $$;

SET LOCAL client_min_messages = error;
SELECT matches(after(change, 'TABLE manifest'), expected, replace(change, E'\n', '')) || E'\n' ||
       is(after(change, 'TABLE visit') || after(change, 'TABLE country'), 'falsetrue', '... and other checks go on')
FROM (VALUES
    ('ALTER TABLE manifest ADD unit text NOT NULL', '^transition "ship".* can never succeed'),
    ('ALTER TABLE manifest ADD unit required', 'can never succeed'),
    ('ALTER TABLE manifest ADD unit text CHECK (unit IS NOT NULL)', 'can never succeed'),
    ($$ALTER TABLE manifest ADD unit varchar(2) DEFAULT '' CHECK (unit IN ('kg', 'lb'))$$, 'can never succeed'),
    ($$ALTER TABLE manifest ADD CHECK (status IN ('dispatched', 'lost'))$$, 'can never succeed'),
    ($$ALTER TABLE manifest ADD unit text NOT NULL DEFAULT 'kg'$$, '^false$'),
    ('ALTER TABLE manifest ADD unit text NOT NULL;
      CREATE TRIGGER fill BEFORE INSERT ON manifest FOR EACH ROW EXECUTE FUNCTION fill()', '^(false|null)$'),
    ($$ALTER TYPE stage RENAME VALUE 'open' TO 'packed'$$, '^place "open" of process "shipping" is not a value'),
    ($$ALTER TYPE stage RENAME VALUE 'shipped' TO 'gone'$$, '^place "shipped" of process "shipping" is not a value'),
    ($$ALTER TYPE stage ADD VALUE 'lost'$$, '^false$'),
    ('ALTER TABLE parcel RENAME place TO state', 'process "shipping" has no column "place"'),
    ('ALTER TABLE parcel RENAME id TO number', 'process "shipping" has no column "id"'),
    ('ALTER TABLE parcel ALTER started_at TYPE text', 'of process "shipping" has type text')
) v (change, expected);

SELECT matches(after('ALTER TABLE visit RENAME place TO state', 'SELECT id FROM visit'), 'has no column "place"',
               'a broken process may still start instances');
SELECT matches(after($$CREATE VIEW guest AS SELECT id, name AS place FROM depot, country;
                       SELECT mdbp_create_process('hosting', 'guest', time_column => NULL);
                       ALTER VIEW guest RENAME place TO state$$, 'TABLE country'),
               'has no column "place"', 'or change the tables beneath its view');

-- A column that is set may have been renamed to any other.
SELECT matches(after(definition || '; ALTER TABLE depot RENAME load TO tonnes', 'SELECT tonnes FROM depot'),
               '"load"', definition) || E'\n' ||
       is(after(definition || '; ALTER TABLE depot RENAME load TO tonnes', 'TABLE country'), 'true', '... and other checks go on')
FROM (VALUES ($$SELECT mdbp_allow_change('weigh', 'depot', 'UPDATE', columns => '{load}')$$),
             ($$SELECT mdbp_add_transition('visiting', 'weigh', 'start', 'end', NULL, 'UPDATE depot SET load = 1')$$)) v (definition);

SELECT matches(after('ALTER TABLE mdbp_change RENAME TO gone', 'TABLE country'), 'not as the extension created it',
               'a missing catalog table is not an empty one');

SELECT is(after($$SELECT mdbp_drop_process('shipping'), mdbp_drop_process('visiting')$$, 'TABLE country'), 'null',
          'an empty model proves nothing');

-- Next month's partition will exist by then.
CREATE TABLE stay (visit int, at timestamptz NOT NULL) PARTITION BY RANGE (at);
CREATE TABLE stay_january PARTITION OF stay FOR VALUES FROM ('2031-01-01') TO ('2031-02-01');
SELECT mdbp_add_transition('visiting', 'arrive', 'start', 'end', NULL, 'INSERT INTO stay VALUES (input.id, input.started_at)');
SELECT is(mdbp_stable($$ SELECT * FROM stay WHERE at >= '2031-02-01' $$, as_of => '2031-01-20'), false,
          'a missing partition does not limit the model');
SELECT is(mdbp_settles_at('TABLE stay', '2031-01-20'), 'infinity', 'nor does it settle a query');

SELECT * FROM finish();
ROLLBACK;
