-- Reasons, warnings and witnesses, as their readers see them.
CREATE EXTENSION mdbp;
SET timezone = 'UTC';
SET datestyle = 'ISO';
CREATE TABLE budget (project text PRIMARY KEY, closes date NOT NULL);
CREATE TABLE paid (project text, amount int);
CREATE TABLE refused (project text, amount int);
CREATE TABLE claim (id int PRIMARY KEY, place text, started_at timestamptz,
                    project text NOT NULL, amount int NOT NULL);
INSERT INTO budget VALUES
    ('bridge', '2026-02-01'), ('road', '2026-03-01'), ('tunnel', '2026-04-01');
INSERT INTO paid VALUES ('bridge', 500);
INSERT INTO claim VALUES (1, 'start', '2026-02-20', 'road', 70);
DO $$ BEGIN
    PERFORM mdbp_create_process('claims', 'claim');
    PERFORM mdbp_add_transition('claims', 'accept', 'start', 'review',
        'input.amount = 70 AND EXISTS (SELECT FROM budget b
                                       WHERE b.project = input.project
                                         AND input.started_at < closes)');
    PERFORM mdbp_add_transition('claims', 'pay', 'review', 'end',
        write => 'INSERT INTO paid VALUES (input.project, input.amount)');
    PERFORM mdbp_add_transition('claims', 'refuse', 'review', 'end',
        write => 'INSERT INTO refused VALUES (input.project, input.amount)');
END $$;
PREPARE verdict AS SELECT * FROM mdbp_check($1, as_of => '2026-03-10');
PREPARE witness AS SELECT * FROM mdbp_witness($1, as_of => '2026-03-10');
\pset format unaligned
\x on

-- Stable: nothing writes the table; the deadline has passed; the steps exclude each other.
EXECUTE verdict('TABLE budget');
EXECUTE verdict($$ SELECT sum(amount) FROM paid WHERE project = 'bridge' $$);
EXECUTE verdict($$ SELECT FROM paid JOIN refused USING (project) WHERE project = 'road' $$);

-- Unstable: through a running instance, a new one, and a move.
EXECUTE verdict($$ SELECT sum(amount) FROM paid WHERE project = 'road' $$);
EXECUTE verdict($$ SELECT sum(amount) FROM paid WHERE project = 'tunnel' $$);
EXECUTE verdict($$ SELECT place FROM claim WHERE id = 1 $$);
\x off
EXECUTE witness($$ SELECT sum(amount) FROM paid WHERE project = 'road' $$);
EXECUTE witness($$ SELECT sum(amount) FROM paid WHERE project = 'tunnel' $$);
EXECUTE witness($$ SELECT sum(amount) FROM paid WHERE project = 'bridge' $$);

-- Undecided: a warning says why, and what would help.
CREATE MATERIALIZED VIEW paid_last_night AS TABLE paid;
SELECT mdbp_stable('TABLE paid_last_night');
SET mdbp.max_rules = 0;
SELECT mdbp_stable('TABLE paid');
RESET mdbp.max_rules;

-- The clock is fixed, with a notice; a volatile function and an empty period are refused.
SELECT mdbp_stable('SELECT * FROM budget WHERE closes < current_date');
SELECT mdbp_stable('SELECT * FROM budget WHERE random() < 0.5');
SELECT mdbp_stable('TABLE budget', until => '2026-03-01', as_of => '2026-03-10');

DROP EXTENSION mdbp;
DROP MATERIALIZED VIEW paid_last_night;
DROP TABLE budget, paid, refused, claim;
