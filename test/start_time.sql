-- A timestamp or date start time is read in the zone of the session that defined the process.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SELECT no_plan();

CREATE TABLE call (id int PRIMARY KEY, place text, started_at timestamp NOT NULL);
CREATE TABLE letter (id int PRIMARY KEY, place text, started_at date NOT NULL);
CREATE TABLE task (id int PRIMARY KEY, review text, payment text, owner text);
INSERT INTO task VALUES (1, 'start', 'start', 'ann');

SET LOCAL TimeZone = 'America/New_York';
SELECT mdbp_create_process('call', 'call'), mdbp_create_process('letter', 'letter');
SELECT mdbp_create_process(name, 'task', closed => true, place_column => name::name, time_column => NULL),
       mdbp_add_transition(name, 'finish', 'start', 'end')
FROM unnest('{review,payment}'::text[]) name;
SELECT results_eq('SELECT process, time_zone FROM mdbp_process WHERE time_zone IS NOT NULL ORDER BY 1',
                  $$VALUES ('call', 'America/New_York'), ('letter', 'America/New_York')$$);

-- The clocks there go back at 06:00 UTC on 2 November 2031, and forward at 07:00 UTC on 9 March.
SET LOCAL TimeZone = 'Asia/Tokyo';
SELECT is(mdbp_stable('SELECT id FROM ' || query, until::timestamptz, as_of::timestamptz), stable,
          format('%s in [%s, %s)', query, as_of, until))
FROM (VALUES
    ($$call WHERE started_at < '2031-06-01 12:00'$$, '2031-06-01 15:59Z', 'infinity', false),
    ($$call WHERE started_at < '2031-06-01 12:00'$$, '2031-06-01 16:00Z', 'infinity', true),
    ($$call WHERE started_at >= '2031-06-01 12:00'$$, '2031-01-01', '2031-06-01 16:00Z', true),
    ($$call WHERE started_at >= '2031-06-01 12:00'$$, '2031-01-01', '2031-06-01 16:01Z', false),
    ($$call WHERE started_at < '2031-11-02 01:15'$$, '2031-11-02 05:45Z', 'infinity', false),
    ($$call WHERE started_at < '2031-11-02 01:00'$$, '2031-11-02 05:45Z', 'infinity', true),
    ($$call WHERE started_at < '2031-11-02 01:15'$$, '2031-11-02 06:15Z', 'infinity', true),
    ($$call WHERE started_at >= '2031-11-02 02:00'$$, '2031-01-01', '2031-11-02 06:15Z', true),
    ($$call WHERE started_at < '2031-03-09 02:00'$$, '2031-03-09 07:00Z', 'infinity', true),
    ($$letter WHERE started_at <= '2031-06-01'$$, '2031-06-01 04:00Z', 'infinity', false),
    ($$letter WHERE started_at <= '2031-06-01'$$, '2031-06-01 04:01Z', 'infinity', true),
    ($$letter WHERE started_at >= '2031-06-01'$$, '2031-01-01', '2031-06-01 04:00Z', true),
    ($$letter WHERE started_at >= '2031-06-01'$$, '2031-01-01', '2031-06-01 04:01Z', false)
) v (query, as_of, until, stable);

SET LOCAL client_min_messages = error;
SELECT isnt(mdbp_stable($$SELECT id FROM call WHERE started_at >= '2031-11-02 01:30'$$, '2031-11-02 06:15Z', '2031-01-01'),
            true, 'a start in the first of a repeated hour may show a later time than until does');

CREATE TABLE booking (id int PRIMARY KEY, place text, day date);
SELECT mdbp_create_process('booking', 'booking', time_column => NULL);
SELECT is(mdbp_stable($$SELECT id FROM booking WHERE day < '2000-01-01'$$), false,
          'without a start time, a new instance can be back-dated');

SELECT is(mdbp_stable('SELECT owner FROM task'), true, 'two status columns leave the others alone');
SELECT is(mdbp_stable($$SELECT FROM task WHERE review = 'end' AND payment = 'end'$$), false, 'and both can move');

SELECT * FROM finish();
ROLLBACK;
