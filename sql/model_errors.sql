-- What the model functions refuse, and how they say it.
CREATE EXTENSION mdbp;
CREATE SCHEMA model_errors;
SET search_path = model_errors, public;
CREATE TABLE app (id int, place text, started_at timestamptz, student text, day date);
CREATE TABLE done (n int GENERATED ALWAYS AS IDENTITY, student text UNIQUE, tags text[],
                   size int GENERATED ALWAYS AS (length(student)) STORED);
CREATE VIEW recent AS SELECT * FROM app WHERE started_at > now() - interval '1 day';
CREATE VIEW above AS SELECT * FROM recent;
CREATE TEMP TABLE scratch (LIKE app);
SELECT mdbp_create_process('p', 'app');

-- Processes
SELECT mdbp_create_process('p', 'app');
SELECT mdbp_create_process('', 'app');
SELECT mdbp_create_process('q', NULL);
SELECT mdbp_create_process('q', 0::regclass);
SELECT mdbp_create_process('q', 'done_n_seq');
SELECT mdbp_create_process('q', 'scratch');
SELECT mdbp_create_process('q', 'app', place_column => 'status');
SELECT mdbp_create_process('q', 'app', time_column => 'student');
SELECT mdbp_create_process('q', 'app', place_column => 'id');
SELECT mdbp_create_process('q', 'app', id_column => 'student');
SELECT mdbp_set_closed('q', true);
SELECT mdbp_set_closed('p', NULL);
SELECT mdbp_drop_process('q');
SELECT mdbp_drop_process('q', if_exists => true);

-- Transitions
SELECT mdbp_add_transition('p', 'first', 'start', 'end');
SELECT mdbp_add_transition('p', 'first', 'start', 'end');
SELECT mdbp_add_transition('q', 't', 'start', 'end');
SELECT mdbp_add_transition('p', 't', 'start', NULL);
SELECT mdbp_drop_transition('p', 't');

-- Conditions
\set if 'SELECT mdbp_add_transition(''p'', ''t'', ''start'', ''end'', condition => '
:if ' /* nothing */ ');
:if 'true) OR (false');
:if 'true; DROP TABLE app');
:if 'true FROM app');
:if 'true, false');
:if repeat(' ', 1024 * 1024) || 'true');
:if 'student = ''bob''');
:if 'input.id > 0 AND input.name = ''bob''');
:if 'EXISTS (SELECT FROM done input WHERE input.student = ''bob'')');
:if 'input.id');
:if 'input.id = $1');
:if 'count(*) > 0');
:if 'generate_series(1, 2) = 1');
:if 'EXISTS (SELECT FROM done FOR UPDATE)');
:if 'EXISTS (WITH d AS (DELETE FROM done RETURNING 1) TABLE d)');
:if 'EXISTS (SELECT FROM scratch)');
:if 'timeofday() > ''Mon''');
:if 'input.student <> ''today'' AND input.day < ''Tomorrow''');
:if 'input.started_at <@ ''[now,)''::tstzrange');
:if 'input.day < (''to'' || ''day'')::date');
:if 'EXISTS (SELECT FROM above)');
CREATE FUNCTION is_late(day date) RETURNS boolean STABLE LANGUAGE sql AS 'SELECT day < CURRENT_DATE';
:if 'is_late(input.day)');
:if 'random() < 0.5');
:if 'EXISTS (SELECT FROM done TABLESAMPLE SYSTEM (1))');
:if 'input.student = current_user');
:if 'extract(timezone FROM input.started_at) = 0');

-- The stored text could not name this operator's schema.
CREATE FUNCTION same(text, int) RETURNS boolean IMMUTABLE RETURN length($1) = $2;
CREATE OPERATOR = (LEFTARG = text, RIGHTARG = int, FUNCTION = same);
CREATE FUNCTION same(int, numeric) RETURNS boolean IMMUTABLE RETURN $1 = round($2)::int;
CREATE OPERATOR = (LEFTARG = int, RIGHTARG = numeric, FUNCTION = same);
:if 'input.id IS DISTINCT FROM 1.2');
:if 'input.student IS DISTINCT FROM 3');

-- Writes
\set do 'SELECT mdbp_add_transition(''p'', ''t'', ''start'', ''end'', write => '
:do ';');
:do 'INSERT INTO done DEFAULT VALUES; UPDATE done SET student = NULL');
:do 'DELETE FROM done');
:do 'DROP TABLE done');
:do 'INSERT INTO nowhere VALUES (1)');
:do 'INSERT INTO done (tags) VALUES (input.id)');
:do 'INSERT INTO done DEFAULT VALUES ON CONFLICT (student) DO UPDATE SET tags = NULL');
:do 'INSERT INTO done DEFAULT VALUES RETURNING n');
:do 'WITH d AS (DELETE FROM done) INSERT INTO done DEFAULT VALUES');
:do 'INSERT INTO done (tags[1]) VALUES (input.student)');
:do 'INSERT INTO done (n) VALUES (1)');
:do 'INSERT INTO done (size) OVERRIDING SYSTEM VALUE SELECT 1');
:do 'INSERT INTO done (student) VALUES (DEFAULT), ((SELECT max(student) FROM done))');
:do 'INSERT INTO recent (id) VALUES (1)');
:do 'INSERT INTO scratch (id) VALUES (1)');
:do 'INSERT INTO app (day) SELECT ''yesterday''');

CREATE TABLE stock (id int PRIMARY KEY, code text, n int NOT NULL CHECK (n >= 0), serial serial,
                    twice int GENERATED ALWAYS AS (n * 2) STORED);
CREATE UNIQUE INDEX ON stock (lower(code));
CREATE UNIQUE INDEX ON stock (n) WHERE n > 0;
:do 'UPDATE stock SET id = id + 1');
:do 'UPDATE app SET id = 2');
:do 'UPDATE stock SET n = 1, n = 2');
:do 'UPDATE stock SET twice = 2');
:do 'UPDATE stock SET serial = DEFAULT');
:do 'UPDATE stock SET n = -1');
:do 'UPDATE stock SET n = 1 WHERE CURRENT OF c');
:do 'UPDATE recent SET place = ''end''');
:do 'DELETE FROM stock RETURNING id');
:do 'INSERT INTO stock (id) VALUES (input.id)');
:do 'INSERT INTO stock (id, n) VALUES (1, 1) ON CONFLICT (lower(code)) DO UPDATE SET n = 2');
:do 'INSERT INTO stock (id, n) VALUES (1, 1) ON CONFLICT (n) WHERE n > 0 DO UPDATE SET code = NULL');
:do 'INSERT INTO stock (id, n) VALUES (1, 1) ON CONFLICT (code) DO UPDATE SET n = 2');

-- Change rules
SELECT mdbp_allow_change('first', 'stock', 'delete');
SELECT mdbp_allow_change('first', 'stock', 'INSERT');
SELECT mdbp_allow_change('', 'stock', 'INSERT');
SELECT mdbp_allow_change('r', NULL, 'INSERT');
SELECT mdbp_allow_change('r', 'stock', 'TRUNCATE');
SELECT mdbp_allow_change('r', 'recent', 'INSERT');
SELECT mdbp_allow_change('r', 'scratch', 'INSERT');
SELECT mdbp_allow_change('r', 'done', 'UPDATE');
SELECT mdbp_allow_change('r', 'done', 'DELETE');
SELECT mdbp_allow_change('r', 'stock', 'DELETE', columns => '{n}');
SELECT mdbp_allow_change('r', 'stock', 'UPDATE', columns => '{}');
SELECT mdbp_allow_change('r', 'stock', 'UPDATE', columns => '{n,NULL}');
SELECT mdbp_allow_change('r', 'stock', 'UPDATE', columns => '{n,xmin}');
SELECT mdbp_allow_change('r', 'stock', 'UPDATE', columns => '{n,id}');
SELECT mdbp_allow_change('r', 'stock', 'UPDATE', columns => '{twice}');
SELECT mdbp_allow_change('r', 'stock', 'INSERT', columns => '{id}');
SELECT mdbp_allow_change('r', 'stock', 'INSERT', 'old.n > 0');
SELECT mdbp_allow_change('r', 'stock', 'DELETE', 'new.n > 0');
SELECT mdbp_allow_change('r', 'stock', 'INSERT', 'n > 0');
SELECT mdbp_allow_change('r', 'stock', 'UPDATE', 'old.n < new.m');
SELECT mdbp_allow_change('r', 'stock', 'UPDATE', 'EXISTS (SELECT FROM stock old WHERE old.n = 1)');
SELECT mdbp_allow_change('r', 'stock', 'UPDATE', 'new.code = current_user');
SELECT mdbp_drop_change('r');
SELECT mdbp_drop_change('r', if_exists => true);

-- This one is accepted, with a notice.
SELECT mdbp_allow_change('second', 'app', 'UPDATE');

-- None of that changed anything else.
SELECT name, relation, command FROM mdbp_change;
SELECT process, transition FROM mdbp_process LEFT JOIN mdbp_transition USING (process);

SET client_min_messages = warning;
DROP SCHEMA model_errors CASCADE;
DROP EXTENSION mdbp;
