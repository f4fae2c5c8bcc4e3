-- Editing the model, and what its conditions and writes mean.
BEGIN;
CREATE EXTENSION pgtap;
CREATE SCHEMA "Ext";
CREATE EXTENSION mdbp SCHEMA "Ext";
SET LOCAL search_path = public, "Ext";
SET LOCAL TimeZone = 'UTC';
SELECT no_plan();

CREATE SCHEMA "Sales Dept";
CREATE TABLE "Sales Dept"."Order" (gone int, no int, state text, opened date, item varchar(8), amount numeric(6,2));
ALTER TABLE "Sales Dept"."Order" DROP gone;
INSERT INTO "Sales Dept"."Order" VALUES (1, 'new', '2026-01-01', 'pen', 5), (2, 'new', '2026-01-02', NULL, 7);
CREATE TABLE stock (item text, input int);
INSERT INTO stock VALUES ('pen', 1), ('ink', 2);
CREATE TABLE sold (n int GENERATED ALWAYS AS IDENTITY, item varchar(3), amount numeric DEFAULT 0);

SELECT mdbp_create_process('sale', '"Sales Dept"."Order"', start_place => 'new', id_column => 'no',
                           place_column => 'state', time_column => 'opened');
SELECT results_eq('TABLE mdbp_process',
                  $$VALUES ('sale', '"Sales Dept"."Order"', 'new', false, 'no', 'state', 'opened', 'UTC')$$);
SELECT mdbp_set_closed('sale', true);
SELECT ok(closed, 'a process can be closed') FROM mdbp_process;

SELECT mdbp_add_transition('sale', name, 'new', 'done') FROM unnest('{z,a,m}'::text[]) name;
SELECT mdbp_drop_transition('sale', 'a');
SELECT mdbp_add_transition('sale', 'b', 'new', 'done');
SELECT is(array_agg(transition ORDER BY ordinal), '{z,m,b}', 'transitions keep their order') FROM mdbp_transition;

CREATE FUNCTION stored(condition text, write text DEFAULT NULL) RETURNS text LANGUAGE sql AS $$
    SELECT mdbp_add_transition('sale', concat($1, $2), 'new', 'done', $1, $2);
    SELECT concat(condition, write) FROM mdbp_transition WHERE transition = concat($1, $2)
$$;

-- PL/pgSQL is the judge of both the original and the stored text.
CREATE FUNCTION truths(condition text) RETURNS text LANGUAGE plpgsql AS $f$
BEGIN
    EXECUTE format($$DO $do$ DECLARE input "Sales Dept"."Order"; seen boolean[]; BEGIN
        FOR input IN TABLE "Sales Dept"."Order" LOOP seen := array_append(seen, (%s
        )); END LOOP; PERFORM set_config('test.seen', seen::text, true); END $do$ $$, condition);
    RETURN current_setting('test.seen');
END $f$;

SELECT is(truths(stored(condition)), truths(condition), condition) FROM (VALUES
    ($$input.item = 'pen' -- a comment$$),
    ('input IS NOT NULL'),
    ('(input).amount > 5'),
    ('input = (SELECT o FROM "Sales Dept"."Order" o WHERE no = 1)'),
    ('EXISTS (SELECT FROM stock WHERE item = input.item)'),
    ('input.item NOT IN (SELECT item FROM stock)'),
    ('(SELECT sum(input.amount) FROM stock) = 10'),
    ('EXISTS (SELECT FROM stock input WHERE length(item) = input.no + 2)'),
    ('EXISTS (SELECT FROM stock, (SELECT input.no) s JOIN stock t ON t.input = s.no OFFSET input.no)'),
    ($$CASE input.item WHEN 'pen' THEN true END$$),
    ($$input.item IS DISTINCT FROM E'\\''; --'$$),
    ('EXISTS (WITH RECURSIVE r(n) AS (SELECT input.no UNION SELECT n + 1 FROM r WHERE n < 2) TABLE r OFFSET 1)')
) v (condition);

SELECT is(stored(NULL, write), expected, write) FROM (VALUES
    ('INSERT INTO sold (item) VALUES (input.item) ON CONFLICT (item) WHERE amount > 0 DO NOTHING;',
     'INSERT INTO public.sold (item) VALUES (input.item)'),
    ('INSERT INTO sold DEFAULT VALUES; INSERT INTO sold VALUES (DEFAULT, input.item)',
     E'INSERT INTO public.sold DEFAULT VALUES;\nINSERT INTO public.sold (n, item) VALUES (DEFAULT, input.item)'),
    ('INSERT INTO sold (n) OVERRIDING SYSTEM VALUE VALUES (input.no)',
     'INSERT INTO public.sold (n) OVERRIDING SYSTEM VALUE VALUES (input.no)'),
    ('INSERT INTO sold (n) OVERRIDING USER VALUE VALUES (input.no)',
     'INSERT INTO public.sold (n) OVERRIDING USER VALUE VALUES (input.no)'),
    ('INSERT INTO stock (item) SELECT item FROM sold WHERE amount = input.amount',
     'INSERT INTO public.stock (item) SELECT sold.item FROM public.sold WHERE (sold.amount = input.amount)')
) v (write, expected);

SELECT throws_like(format('DO $do$ DECLARE input "Sales Dept"."Order"; BEGIN input.item := %L; input.opened := %L; %s; END $do$',
                          'pencil', '2026-01-01', stored(NULL, write)),
                   'value too long%', 'an assignment does not become a cast that truncates: ' || write)
FROM (VALUES ('INSERT INTO sold (item) VALUES (input.item)'),
             ($$INSERT INTO sold (item) SELECT 'pencil'$$),
             ('INSERT INTO sold (item) SELECT input.opened')) v (write);

SELECT set_eq($$SELECT unnest(signature) FROM mdbp_transition WHERE transition LIKE 'INSERT INTO stock%'$$,
              ARRAY['input.amount numeric(6,2)', 'public.stock.item text', 'public.sold.item varchar(3)',
                    'public.sold.amount numeric'], 'the signature lists the columns named');

CREATE TABLE untouched (item text);
SELECT lives_ok($$SELECT stored(NULL, 'INSERT INTO untouched VALUES (input.item)')$$);
SELECT is_empty($$SELECT FROM pg_locks WHERE relation = 'untouched'::regclass AND mode = 'RowExclusiveLock'$$,
                'analysing a write leaves no writer''s lock on its table');

-- Operators and tables earlier on the search_path do not capture the edit's own SQL.
CREATE SCHEMA decoy;
CREATE OPERATOR decoy.= (LEFTARG = text, RIGHTARG = text, FUNCTION = textne);
CREATE TEMP TABLE mdbp_transition (LIKE "Ext".mdbp_transition);
SET LOCAL search_path = decoy, pg_catalog, public, "Ext";
SELECT mdbp_drop_transition('sale', 'm');
SET LOCAL search_path = public, "Ext";
DROP TABLE pg_temp.mdbp_transition;
SELECT is(array_agg(transition ORDER BY ordinal), '{z,b}', 'edits ignore the search_path')
FROM mdbp_transition WHERE length(transition) = 1;

-- Privileges.
CREATE ROLE regress_mdbp_editor;
GRANT USAGE ON SCHEMA "Ext" TO regress_mdbp_editor;
SET LOCAL ROLE regress_mdbp_editor;
SELECT isnt_empty('TABLE mdbp_transition', 'everyone reads the model');
SELECT throws_ok('SELECT ' || edit, '42501', NULL, 'not everyone may ' || edit) FROM (VALUES
    ($$mdbp_create_process('q', 'stock')$$), ($$mdbp_add_transition('sale', 'x', 'a', 'b')$$),
    ($$mdbp_set_closed('sale', false)$$), ($$mdbp_drop_transition('sale', 'z')$$),
    ($$mdbp_drop_process('sale')$$), ($$mdbp_allow_change('r', 'stock', 'INSERT', 'nonsense')$$),
    ($$mdbp_drop_change('r')$$)) v (edit);
RESET ROLE;
GRANT INSERT, UPDATE, DELETE ON mdbp_process, mdbp_transition, mdbp_change TO regress_mdbp_editor;
SET LOCAL ROLE regress_mdbp_editor;
SELECT lives_ok($$SELECT mdbp_add_transition('sale', 'x', 'a', 'b', 'input.no > 0')$$, 'a plain GRANT allows edits');
SELECT lives_ok($$SELECT mdbp_allow_change('r', 'stock', 'insert', 'new.input > 0')$$, 'of change rules too');
RESET ROLE;

-- The limit counts transitions, not the ordinals that were ever used.
INSERT INTO mdbp_transition
SELECT 'sale', 'filler ' || i, 'a', 'b', NULL, NULL, 20000 + i, '{}'
FROM generate_series(1, 9999 - (SELECT count(*) FROM mdbp_transition)) i;
SELECT lives_ok($$SELECT mdbp_add_transition('sale', 'last', 'a', 'b')$$, '10,000 transitions fit');
SELECT throws_ok($$SELECT mdbp_add_transition('sale', 'more', 'a', 'b')$$, '54000',
                 'process "sale" cannot have more than 10000 transitions');

INSERT INTO mdbp_change SELECT i, 'public.stock', 'INSERT', NULL, NULL, '{}' FROM generate_series(3, 10000) i;
SELECT lives_ok($$SELECT mdbp_allow_change('last', 'stock', 'INSERT')$$, '10,000 change rules fit');
SELECT throws_ok($$SELECT mdbp_allow_change('more', 'stock', 'INSERT')$$, '54000',
                 'the model cannot have more than 10000 change rules');

SET LOCAL client_min_messages = warning;
DROP SCHEMA "Sales Dept" CASCADE;
SELECT mdbp_drop_process('sale');
SELECT is_empty('SELECT FROM mdbp_process UNION ALL SELECT FROM mdbp_transition',
                'a process can be dropped after its table, and takes its transitions along');

DROP FUNCTION stored;
DROP EXTENSION mdbp;
ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO PUBLIC, regress_mdbp_editor;
CREATE EXTENSION mdbp SCHEMA "Ext";
SELECT table_privs_are('Ext', name, 'regress_mdbp_editor', '{SELECT}', 'default privileges do not open ' || name)
FROM unnest('{mdbp_process,mdbp_transition,mdbp_change}'::name[]) name;

SELECT * FROM finish();
ROLLBACK;
