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
:if 'input.started_at < now()');
:if 'input.day < CURRENT_DATE');
:if 'age(input.day) > ''1 year''');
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

-- None of that changed anything.
SELECT process, transition FROM mdbp_process LEFT JOIN mdbp_transition USING (process);

SET client_min_messages = warning;
DROP SCHEMA model_errors CASCADE;
DROP EXTENSION mdbp;
