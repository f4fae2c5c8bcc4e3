-- Is this year's enrolment report final?
--
-- A university takes applications for the academic year 2026/27 from 1 September. Regular ones
-- close on 31 October. International courses take students whom a federal board has admitted, and
-- for them applications close on 31 December. The scenario is that of Savković, Marengo
-- and Nutt, "Query Stability in Monotonic Data-Aware Business Processes" (ICDT 2016).
--
-- "make demo" runs this file in a throwaway cluster. To run it in a scratch database of your own:
--     psql -f examples/university.sql

\set QUIET on
\pset footer off
CREATE EXTENSION IF NOT EXISTS mdbp;
CREATE SCHEMA university;
SET search_path = university, public;
SET timezone = 'UTC';

-- 1. The university's own tables. mdbp needs no change to them.

CREATE TABLE study_plan (
    program text,
    course  text,
    track   text CHECK (track IN ('regular', 'international')),
    PRIMARY KEY (program, course, track)
);
CREATE TABLE admitted     (student text, course text, PRIMARY KEY (student, course));
CREATE TABLE conditional  (student text, course text, PRIMARY KEY (student, course));
CREATE TABLE pre_enrolled (student text, course text, PRIMARY KEY (student, course));
CREATE TABLE registered   (student text, course text, PRIMARY KEY (student, course));

-- One row for each case: where it stands, when it began, and what was filled in on the form.
CREATE TABLE application (
    id         int PRIMARY KEY,
    place      text NOT NULL,
    started_at timestamptz NOT NULL,
    student    text NOT NULL,
    course     text NOT NULL
);

INSERT INTO study_plan VALUES
    ('mscCS',  'compLogic', 'international'),
    ('mscCS',  'compLogic', 'regular'),
    ('mscCS',  'db',        'regular'),
    ('mscEco', 'econ',      'regular');
INSERT INTO admitted     VALUES ('bob', 'compLogic'), ('mary', 'compLogic');
INSERT INTO conditional  VALUES ('paul', 'econ');
INSERT INTO pre_enrolled VALUES ('bob', 'compLogic'), ('alice', 'econ');
INSERT INTO registered   VALUES ('bob', 'compLogic'), ('alice', 'econ');
INSERT INTO application VALUES
    (1, 'done',     '2026-09-05', 'bob',   'compLogic'),
    (2, 'done',     '2026-09-20', 'alice', 'econ'),
    (3, 'done',     '2026-09-24', 'paul',  'econ'),
    (4, 'received', '2026-11-04', 'john',  'db');

-- 2. The process. A transition moves an application from one place to another if its condition
--    holds, and may add rows as it does. "input" is the application's own row.

DO $model$ BEGIN

PERFORM mdbp_create_process('registration', instances => 'application', start_place => 'received');

-- The course decides which desk gets the application.
PERFORM mdbp_add_transition('registration', 'to international desk', 'received', 'international',
    condition => $$ input.course IN (SELECT course FROM study_plan WHERE track = 'international') $$);
PERFORM mdbp_add_transition('registration', 'to regular desk', 'received', 'regular',
    condition => $$ input.course IN (SELECT course FROM study_plan WHERE track = 'regular')
                    AND NOT EXISTS (SELECT FROM study_plan
                                    WHERE course = input.course AND track = 'international') $$);

-- Those whom the board did not admit may still compete for a regular seat.
PERFORM mdbp_add_transition('registration', 'confirm admission', 'international', 'admitted',
    condition => $$ (input.student, input.course) IN (SELECT student, course FROM admitted) $$);
PERFORM mdbp_add_transition('registration', 'treat as regular', 'international', 'regular',
    condition => $$ input.course IN (SELECT course FROM study_plan WHERE track = 'regular')
                    AND NOT EXISTS (SELECT FROM admitted
                                    WHERE student = input.student AND course = input.course) $$);

-- A deadline is a test on the time at which the application was made.
PERFORM mdbp_add_transition('registration', 'meet December deadline', 'admitted', 'approved',
    condition => $$ input.started_at >= '2026-09-01' AND input.started_at < '2027-01-01' $$);
PERFORM mdbp_add_transition('registration', 'miss December deadline', 'admitted', 'done',
    condition => $$ input.started_at < '2026-09-01' OR input.started_at >= '2027-01-01' $$);
PERFORM mdbp_add_transition('registration', 'meet October deadline', 'regular', 'review',
    condition => $$ input.started_at >= '2026-09-01' AND input.started_at < '2026-11-01' $$);
PERFORM mdbp_add_transition('registration', 'miss October deadline', 'regular', 'done',
    condition => $$ input.started_at < '2026-09-01' OR input.started_at >= '2026-11-01' $$);

-- Where a person decides, the transitions have no condition: either may happen.
PERFORM mdbp_add_transition('registration', 'approve', 'review', 'approved');
PERFORM mdbp_add_transition('registration', 'reject', 'review', 'done');

-- September's applicants may hand in documents later, which makes a loop.
PERFORM mdbp_add_transition('registration', 'ask for documents', 'review', 'incomplete',
    condition => $$ input.started_at < '2026-10-01' $$,
    write     => $$ INSERT INTO conditional VALUES (input.student, input.course) $$);
PERFORM mdbp_add_transition('registration', 'receive documents', 'incomplete', 'review',
    condition => $$ (input.student, input.course) IN (SELECT student, course FROM conditional) $$);

-- They are also offered a seat first, and may decline it. Later applicants register at once.
PERFORM mdbp_add_transition('registration', 'offer a seat', 'approved', 'offered',
    condition => $$ input.started_at < '2026-10-01' $$,
    write     => $$ INSERT INTO pre_enrolled VALUES (input.student, input.course) $$);
PERFORM mdbp_add_transition('registration', 'accept the seat', 'offered', 'done',
    condition => $$ (input.student, input.course) IN (SELECT student, course FROM pre_enrolled) $$,
    write     => $$ INSERT INTO registered VALUES (input.student, input.course) $$);
PERFORM mdbp_add_transition('registration', 'decline the seat', 'offered', 'done');
PERFORM mdbp_add_transition('registration', 'register', 'approved', 'done',
    condition => $$ input.started_at >= '2026-10-01' $$,
    write     => $$ INSERT INTO registered VALUES (input.student, input.course) $$);

END $model$;

-- 3. The report, and the questions. as_of defaults to now(); it is given here so that the answers
--    are the same whenever you run this.

CREATE VIEW enrolment AS
    SELECT DISTINCT program, student FROM registered JOIN study_plan USING (course);

\echo
\echo 'It is 15 November 2026, and the enrolment report reads:'
\echo
TABLE enrolment ORDER BY program, student;

\echo 'Are the lists final?'
\echo
SELECT program,
       mdbp_stable(format('SELECT student FROM enrolment WHERE program = %L', program),
                   as_of => '2026-11-15') AS final
FROM (VALUES ('mscEco'), ('mscCS')) AS programs (program);

\echo 'mscEco is: its deadline has passed, and no application for it is pending. Why is mscCS not?'
\echo
SELECT reason
FROM mdbp_check($$ SELECT student FROM enrolment WHERE program = 'mscCS' $$, as_of => '2026-11-15')
\g (format=unaligned tuples_only)

\echo
\echo 'These steps would change it:'
\echo
SELECT step, coalesce(transition, '(a new application)') AS what_happens,
       input ->> 'student' AS student, input ->> 'course' AS course
FROM mdbp_witness($$ SELECT student FROM enrolment WHERE program = 'mscCS' $$,
                  as_of => '2026-11-15')
ORDER BY step;

\echo 'If mary has not applied by the new year, she no longer can:'
\echo
SELECT mdbp_stable($$ SELECT student FROM enrolment WHERE program = 'mscCS' $$,
                   as_of => '2027-01-01') AS "mscCS is final in January";
