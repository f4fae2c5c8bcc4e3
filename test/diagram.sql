-- mdbp_diagram: counts, privileges and the witness. sql/diagram.sql has the exact text.
BEGIN;
CREATE EXTENSION pgtap;
CREATE SCHEMA "Ext";
CREATE EXTENSION mdbp SCHEMA "Ext";
SELECT plan(13);

CREATE TABLE ticket (id int PRIMARY KEY, place text, started_at timestamptz);
CREATE VIEW visible WITH (security_invoker) AS TABLE ticket;
CREATE TABLE solved (ticket int);
INSERT INTO ticket VALUES (1, 'open', now()), (2, 'done', now()), (3, 'done', now());
DO $do$ BEGIN
    PERFORM "Ext".mdbp_create_process('support', 'ticket', closed => true);
    PERFORM "Ext".mdbp_add_transition('support', 'accept', 'start', 'open');
    PERFORM "Ext".mdbp_add_transition('support', 'drop', 'open', 'dropped');
    PERFORM "Ext".mdbp_add_transition('support', 'solve', 'open', 'done',
                                      write => $$ INSERT INTO solved VALUES (input.id) $$);
    PERFORM "Ext".mdbp_create_process('other', 'visible', 'done', closed => true);
    PERFORM "Ext".mdbp_add_transition('other', 'solve', 'done', U&'direction\00A0TB \FB02\00B0');
END $do$;

CREATE FUNCTION marked(process text, query text) RETURNS text[] RETURN ARRAY(
    SELECT coalesce(substring(line FROM 'label="(\w+)'), 'entry')
    FROM regexp_split_to_table("Ext".mdbp_diagram(process, 'dot', query), '\n') line
    WHERE line LIKE '%penwidth%');

SELECT is(marked('support', 'TABLE solved'), '{open, done, solve}', 'the witness is highlighted');
SELECT matches("Ext".mdbp_diagram('support', query => 'TABLE solved'), 'linkStyle 3 ',
               'Mermaid counts links from the entry');
SELECT is(marked('other', 'TABLE solved'), '{}', 'not a step of the same name in another process');
SELECT is("Ext".mdbp_diagram('support', query => 'SELECT 1'), "Ext".mdbp_diagram('support'),
          'a stable query highlights nothing');
DO $$ BEGIN PERFORM "Ext".mdbp_set_closed('support', false); END $$;
SELECT is(marked('support', 'SELECT FROM solved WHERE ticket > 3'),
          '{start, open, done, entry, accept, solve}', 'a new instance comes in by the entry');
SELECT throws_ok($$ SELECT "Ext".mdbp_diagram('support', query => 'DELETE FROM solved') $$);
DO $$ BEGIN
    CREATE TABLE memo (words text);
    PERFORM "Ext".mdbp_allow_change('jot', 'memo', 'INSERT');
END $$;
SELECT is("Ext".mdbp_diagram('support', query => 'TABLE memo'), "Ext".mdbp_diagram('support'),
          'a change belongs to no process');
SELECT alike("Ext".mdbp_diagram('other'), U&'%"direction#160;TB \FB02#8288;\00B0"%',
             'characters beyond ASCII that Mermaid would interpret');

CREATE ROLE regress_diagram_reader;
GRANT USAGE ON SCHEMA "Ext" TO regress_diagram_reader;
GRANT SELECT ON visible TO regress_diagram_reader;
SET LOCAL ROLE regress_diagram_reader;
SELECT alike("Ext".mdbp_diagram('support'), '%"done"%', 'no counts without the privilege');
SELECT alike("Ext".mdbp_diagram('other'), '%"done"%', 'nor without that on a table beneath a view');
RESET ROLE;

GRANT SELECT (place) ON ticket TO regress_diagram_reader;
SET LOCAL ROLE regress_diagram_reader;
SELECT alike("Ext".mdbp_diagram('support'), '%"done<br>2 instances"%', 'the place column is enough');
RESET ROLE;

ALTER TABLE ticket ENABLE ROW LEVEL SECURITY;
CREATE POLICY low ON ticket USING (id < 3);
SET LOCAL ROLE regress_diagram_reader;
SELECT alike("Ext".mdbp_diagram('support'), '%"done<br>1 instance"%', 'hidden rows are not counted');
RESET ROLE;

SELECT is("Ext".mdbp_diagram(NULL), NULL, 'no process, no diagram');

SELECT * FROM finish();
ROLLBACK;
