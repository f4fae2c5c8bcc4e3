-- The paper's university: which list is final in which period, on the model of the example.
BEGIN;
\ir include/verdicts.sql
\o /dev/null
\ir ../examples/university.sql
\o

CREATE FUNCTION list_of(program text) RETURNS text LANGUAGE sql
    RETURN format('SELECT student FROM enrolment WHERE program = %L', program);

SELECT is(mdbp_stable(list_of('mscEco'), until, as_of), eco, 'mscEco ' || period) || E'\n' ||
       is(mdbp_stable(list_of('mscCS'), until, as_of), cs, 'mscCS ' || period)
FROM (VALUES
    ('before September',      timestamptz '2026-08-01', timestamptz '2026-09-01', true, true),
    ('as September begins',   '2026-08-01', '2026-09-01 00:00:00.000001', false, false),
    ('in September, October', '2026-09-01', '2026-11-01', false, false),
    ('as October ends',       '2026-10-31 23:59:59.999999', 'infinity', false, false),
    ('in November, December', '2026-11-01', '2027-01-01', true, false),
    ('after December',        '2027-01-01', 'infinity', true, true)
) AS periods (period, as_of, until, eco, cs);

SELECT results_eq(
    $$ SELECT transition, input ->> 'student', input ->> 'course'
       FROM mdbp_witness(list_of('mscCS'), as_of => '2026-11-15') ORDER BY step $$,
    $$ VALUES (NULL, 'mary', 'compLogic'), ('to international desk', NULL, NULL),
              ('confirm admission', NULL, NULL), ('meet December deadline', NULL, NULL),
              ('register', NULL, NULL) $$,
    'in November only mary can still register');
SELECT is_empty($$ SELECT * FROM mdbp_witness(list_of('mscEco'), as_of => '2026-11-15') $$,
                'a final list has no witness');
SELECT set_eq($$ SELECT unnest(assumed_fixed) FROM mdbp_check(list_of('mscEco')) $$,
              ARRAY['admitted', 'study_plan'], 'the tables that nothing writes are named');

CREATE FUNCTION in_november(query text) RETURNS boolean LANGUAGE sql
    RETURN mdbp_stable(query, as_of => '2026-11-15');

SELECT is(in_november($$ SELECT * FROM registered WHERE student = 'john' $$), true,
          'john applied too late');
SELECT is(in_november($$ SELECT DISTINCT course FROM registered $$), true,
          'mary would add no course to the set');
SELECT is(in_november($$ SELECT course FROM registered $$), false, 'but a copy to the bag');

UPDATE application SET place = 'incomplete' WHERE student = 'paul';
SELECT is(in_november(list_of('mscEco')), false, 'paul may yet hand in his documents');
DELETE FROM conditional;
SELECT is(in_november(list_of('mscEco')), true, 'unless none were asked of him');

DO $$ BEGIN PERFORM mdbp_set_closed('registration', true); END $$;
SELECT is(in_november(list_of('mscCS')), true, 'mary cannot apply to a closed process');
DO $$ BEGIN PERFORM mdbp_set_closed('registration', false); END $$;
INSERT INTO registered VALUES ('mary', 'compLogic');
SELECT is(in_november(list_of('mscCS')), true, 'nobody is left once she has registered');

SELECT throws_ok($$ SELECT mdbp_stable('SELECT 1', '2026-11-15', '2026-11-15') $$, '22023');

SELECT * FROM finish();
ROLLBACK;
