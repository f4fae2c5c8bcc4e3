-- The exact text of diagrams.
CREATE EXTENSION mdbp;
CREATE TABLE "Ticket" (id int, "Where" char(8), started_at date);
INSERT INTO "Ticket" VALUES (1, 'open'), (2, 'open'), (3, 'end'), (4, 'lost'), (5, NULL);
SELECT mdbp_create_process('support', '"Ticket"', 'new', place_column => 'Where');
\pset format unaligned
\pset tuples_only on
SELECT mdbp_diagram('support');

DO $do$ BEGIN
    PERFORM mdbp_add_transition('support', 'Urgent?: yes', 'new', 'open');
    PERFORM mdbp_add_transition('support', E'say "hi"\n<b>&amp; \\N', 'open', 'open');
    PERFORM mdbp_add_transition('support', '`a` _b_ $$x$$ fa:fa-x %%{', 'open', 'a_1+b-2');
    PERFORM mdbp_add_transition('support', '1. direction LR', 'a_1+b-2', 'end');
    PERFORM mdbp_add_transition('support', E'tab\t', 'open', '');
END $do$;
SELECT mdbp_diagram('support');
SELECT mdbp_diagram('support', 'dot');

SELECT mdbp_diagram('support', 'svg');
SELECT mdbp_diagram('nobody');
DROP TABLE "Ticket";
SELECT mdbp_diagram('support');
DROP EXTENSION mdbp;
