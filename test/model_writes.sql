-- A stored UPDATE, DELETE, upsert or clock call does what the original did: when PostgreSQL runs it
-- in another session, and when a check does.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SELECT no_plan();

CREATE TABLE job (id int, place text, item varchar(8), n int, day date);
INSERT INTO job VALUES (1, 'start', 'pen', 5, '2026-03-29'), (2, 'start', 'cap', NULL, '2000-01-01');
CREATE TABLE stock (gone int, id int PRIMARY KEY, item varchar(8) UNIQUE, n numeric(4,1) DEFAULT 9,
                    day date, twice numeric GENERATED ALWAYS AS (n * 2) STORED, note text);
ALTER TABLE stock DROP gone;
INSERT INTO stock (id, item, n) VALUES (1, 'pen', 1), (2, 'ink', 2), (3, NULL, 3);
SELECT mdbp_create_process('p', 'job', closed => true, time_column => NULL);

CREATE VIEW contents AS
SELECT (SELECT string_agg(s::text, '' ORDER BY id) FROM stock s) ||
       coalesce((SELECT string_agg((id, n)::text, '' ORDER BY id) FROM job), '') AS rows;

-- Both tables after each instance has run the write, which is then undone.
CREATE FUNCTION effect(write text) RETURNS text LANGUAGE plpgsql AS $f$
DECLARE
    result text;
BEGIN
    EXECUTE format($$DO $do$ DECLARE input public.job; BEGIN
                     FOR input IN TABLE public.job ORDER BY id LOOP %s; END LOOP; END $do$ $$, write);
    result := rows FROM public.contents;
    RAISE no_data_found;
EXCEPTION WHEN no_data_found THEN
    RETURN result;
END $f$;

CREATE FUNCTION keeps_meaning(write text) RETURNS text LANGUAGE plpgsql
SET TimeZone = 'Pacific/Kiritimati' SET search_path = public AS $$
DECLARE
    expected text := effect(write);
    actual text;
    is_reached boolean;
BEGIN
    PERFORM mdbp_add_transition('p', 't', 'start', 'end', write => write);

    -- This zone is 25 hours behind, so it is always on another date.
    PERFORM set_config('TimeZone', 'Pacific/Pago_Pago', true), set_config('search_path', '', true);
    actual := public.effect(t.write) FROM public.mdbp_transition t;
    SET LOCAL search_path = public;
    is_reached := NOT mdbp_stable(format('SELECT rows = %L FROM contents', expected));
    PERFORM mdbp_drop_transition('p', 't');
    RETURN ok(actual = expected AND actual <> effect('NULL') AND is_reached, replace(write, E'\n', ''));
END $$;

SELECT keeps_meaning(write) FROM (VALUES
    ('UPDATE stock SET n = n + input.n / 3.0 WHERE item = input.item'),
    ('UPDATE stock AS s SET n = DEFAULT, twice = DEFAULT WHERE s.id = input.id'),
    ('UPDATE stock SET n = j.n FROM job j WHERE j.item = stock.item AND j.id = input.id'),
    ($$UPDATE stock SET (n, note) = (7, 'x' || input.id)$$),
    ('UPDATE stock SET (n, note) = (SELECT count(*), max(item) FROM job WHERE id <= stock.id), day = input.day'),
    ('UPDATE stock SET (n, note) = (SELECT n, item FROM job WHERE id = stock.id UNION SELECT 1, NULL WHERE false)'),
    ('WITH top AS (SELECT max(n) FROM stock) UPDATE stock SET (n, note) = (SELECT max, max FROM top)'),
    ($$UPDATE job SET place = 'start', n = id + 1 WHERE id <> input.id$$),
    ('DELETE FROM stock WHERE id = input.id'),
    ('DELETE FROM job USING stock s WHERE s.item = job.item'),
    ('INSERT INTO stock (id, item, n) VALUES (input.id + 10, input.item, 4)
      ON CONFLICT (item) DO UPDATE SET n = stock.n + excluded.n'),
    ($$INSERT INTO stock AS s (id) SELECT input.id ON CONFLICT ON CONSTRAINT stock_pkey
       DO UPDATE SET id = excluded.id, (n, note) = (SELECT 0, 'y') WHERE s.n > 1 AND s IS DISTINCT FROM excluded$$),
    ('INSERT INTO stock (id, day) SELECT input.id, now() ON CONFLICT (id) DO UPDATE SET day = excluded.day'),
    ('UPDATE stock SET day = now()'),
    ('UPDATE stock SET day = current_date + 1'),
    ('UPDATE stock SET day = transaction_timestamp() - interval ''1 month'''),
    ('UPDATE stock SET note = concat_ws('' '', current_timestamp(0), localtimestamp, localtime(1), current_time)'),
    ('UPDATE stock SET note = concat(age(input.day), age(input.day::timestamp))'),
    ('UPDATE stock SET day = (SELECT d FROM current_date d)'),
    ($$UPDATE stock SET day = 'now'::text::date$$)
) v (write);

SELECT mdbp_add_transition('p', 'clocks', 'start', 'end', 'clock_timestamp() >= statement_timestamp()');
SELECT is(condition, '(now() >= now())', 'all clocks show the time of the step') FROM mdbp_transition;

SELECT mdbp_add_transition('p', 'count', 'start', 'end', write => 'UPDATE stock SET n = 0');
ALTER TABLE stock DROP twice, ALTER n TYPE int;
SELECT matches(string_agg(message, ''), 'defined for public.stock.n numeric\(4,1\)',
               'a column that is only set is in the signature')
FROM mdbp_validate() WHERE severity = 'error';

SELECT * FROM finish();
ROLLBACK;
