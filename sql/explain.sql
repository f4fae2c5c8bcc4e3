-- The programs of a small model, as Datalog and as SQL that runs as it is.
CREATE EXTENSION mdbp;
CREATE TABLE member (name text NOT NULL, club text NOT NULL);
CREATE TABLE vouches (sponsor text NOT NULL, name text NOT NULL, club text NOT NULL);
CREATE TABLE request (id int PRIMARY KEY, place text, started_at timestamptz, name text NOT NULL);
INSERT INTO member VALUES ('ann', 'chess'), ('bob', 'golf');
INSERT INTO vouches VALUES ('ann', 'cat', 'chess'), ('cat', 'dan', 'chess'), ('eve', 'fay', 'golf');
DO $$ BEGIN
    PERFORM mdbp_create_process('joining', 'request');
    PERFORM mdbp_add_transition('joining', 'admit', 'start', 'end',
        write => 'INSERT INTO member SELECT name, club FROM vouches WHERE name = input.name');
END $$;
\pset format unaligned
\pset tuples_only on

SELECT mdbp_explain($$ SELECT name FROM member WHERE club = 'golf' $$);
SELECT mdbp_explain($$ SELECT name FROM member WHERE club = 'golf' $$, 'sql');
SELECT mdbp_explain($$ SELECT name FROM member WHERE club = 'golf' $$, 'query', as_of => '2026-10-10 00:00+00');
SELECT mdbp_explain('TABLE vouches', 'query');
SELECT mdbp_explain('SELECT max(name) FROM member', 'query');
SELECT mdbp_explain('TABLE vouches');
SELECT mdbp_explain('TABLE member', 'prolog');

-- Runs each statement of the SQL, which tells whether there is no candidate.
CREATE FUNCTION run_explained(query text) RETURNS SETOF boolean LANGUAGE plpgsql AS $$
DECLARE
    statement text;
BEGIN
    FOR statement IN SELECT string_to_table(rtrim(string_agg(line, E'\n'), E';\n'), E';\n')
                     FROM mdbp_explain(query, 'sql') AS line LOOP
        RETURN QUERY EXECUTE statement;
    END LOOP;
END $$;
SELECT run_explained($$ SELECT name FROM member WHERE club = 'golf' $$);
SELECT run_explained($$ SELECT name FROM member WHERE club = 'darts' $$);

-- Now the sponsor must be a member, so the program is recursive: dan can follow cat, but fay cannot
-- join. Only the second statement, the full envelope, shows that.
DO $$ BEGIN
    PERFORM mdbp_drop_transition('joining', 'admit');
    PERFORM mdbp_add_transition('joining', 'admit', 'start', 'end',
        write => 'INSERT INTO member SELECT v.name, v.club FROM vouches v
                  JOIN member m ON m.name = v.sponsor WHERE v.name = input.name');
END $$;
SELECT run_explained($$ SELECT club FROM member WHERE name = 'dan' $$);
SELECT run_explained($$ SELECT club FROM member WHERE name = 'fay' $$);

-- Anyone can join darts. That the name which stands for strangers is a member's must not hide it.
DO $$ BEGIN
    PERFORM mdbp_add_transition('joining', 'walk in', 'start', 'end',
        write => $w$ INSERT INTO member VALUES (input.name, 'darts') $w$);
END $$;
INSERT INTO member VALUES ('new-1', 'darts');
SELECT run_explained($$ SELECT DISTINCT name FROM member WHERE club = 'darts' $$);

-- With updates and deletes there is only the envelope.
ALTER TABLE member ADD PRIMARY KEY (name, club);
SELECT mdbp_allow_change('leave', 'member', 'DELETE', $$ old.club = 'golf' $$);
SELECT run_explained($$ SELECT name FROM member WHERE club = 'go' $$);
SELECT run_explained($$ SELECT name FROM member WHERE club = 'golf' AND name = 'bob' $$);
SELECT mdbp_explain('TABLE member', 'query');
SELECT mdbp_explain('TABLE member', 'asp');

DROP EXTENSION mdbp;
DROP FUNCTION run_explained;
DROP TABLE member, vouches, request;
