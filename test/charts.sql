-- The marks and verdicts of chart queries: order, cohorts, counting, and large tables.
BEGIN;
\ir include/verdicts.sql

-- A letter for each row, in the order of the column k: t for final, f for not, ? for undecided.
CREATE FUNCTION public.marks(query text) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(coalesce(left(stable::text, 1), '?'), '' ORDER BY answer -> 'k', answer)
    FROM mdbp_annotate(query, as_of => '2026-03-10') $$;

CREATE FUNCTION public.marked(expected text, VARIADIC queries text[]) RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT matches(marks(query), '^' || expected || '$', trim(regexp_replace(query, '\s+', ' ', 'g')))
    FROM unnest(queries) AS query $$;

-- Sales in five months, of which only the last, March, is open. New ones end with 2027.
CREATE PROCEDURE public.shop() LANGUAGE plpgsql AS $shop$
BEGIN
    CALL scenario($$
        CREATE TABLE sale (id serial PRIMARY KEY, day date NOT NULL, customer int NOT NULL,
                           amount numeric(8, 2) NOT NULL);
        INSERT INTO sale (day, customer, amount)
        VALUES ('2025-11-03', 1, 40), ('2025-12-20', 2, 15), ('2026-01-11', 1, 25),
               ('2026-01-12', 3, 60), ('2026-02-28', 4, 10), ('2026-03-04', 5, 35);
        CREATE VIEW monthly AS
            SELECT date_trunc('month', day)::date AS k, sum(amount) AS total FROM sale GROUP BY 1;
        CREATE VIEW customers AS
            SELECT customer, min(day) AS first, max(day) AS last, count(*) AS sales
            FROM sale GROUP BY 1 $$,
        'day date NOT NULL, customer int NOT NULL, amount numeric(8, 2) NOT NULL');
    CALL only_step($$ INSERT INTO sale (day, customer, amount)
                      VALUES (input.day, input.customer, input.amount) $$,
                   $$ input.day BETWEEN '2026-03-01' AND '2027-12-31'
                      AND input.amount BETWEEN 1 AND 100 $$);
END $shop$;

-- Charts in which just the open month can change, whether by inserts, updates or deletes.
CREATE FUNCTION public.charts_by_month() RETURNS SETOF text LANGUAGE sql AS $charts$
SELECT marked('ttttf',
    $$ SELECT * FROM monthly ORDER BY k LIMIT 10000 $$,
    $$ SELECT * FROM monthly ORDER BY total DESC, k LIMIT 10000 $$,
    $$ SELECT k, sum(total) OVER (ORDER BY k) FROM monthly $$,
    $$ SELECT k, total - lag(total) OVER (ORDER BY k) FROM monthly $$,
    $$ SELECT k, total / lead(total) OVER (ORDER BY k DESC) FROM monthly $$,
    $$ SELECT k, avg(total) OVER (ORDER BY k ROWS 2 PRECEDING) FROM monthly $$,
    $$ SELECT to_char(k, 'YYYY-MM') AS k, sum(total) OVER (ORDER BY monthly.k) FROM monthly $$,
    $$ SELECT extract(year FROM day) * 100 + extract(month FROM day) AS k, round(avg(amount), 1)
       FROM sale GROUP BY extract(year FROM day), extract(month FROM day) $$,
    $$ WITH rows AS (SELECT * FROM sale WHERE amount > 0),
            months AS (SELECT date_trunc('month', day) AS k, count(*) AS n FROM rows GROUP BY 1)
       SELECT k, sum(n) OVER (ORDER BY k) FROM months $$,
    $$ WITH m AS (SELECT * FROM monthly ORDER BY k DESC LIMIT 5000) SELECT row_to_json(m) AS k FROM m $$,
    $$ WITH RECURSIVE n (i) AS (SELECT 0 UNION ALL SELECT i + 1 FROM n WHERE i < 4),
            spine AS (SELECT (date '2025-11-01' + i * interval '1 month')::date AS k FROM n)
       SELECT k, coalesce(sum(amount), 0) FROM spine LEFT JOIN sale ON date_trunc('month', day) = k
       GROUP BY k ORDER BY k LIMIT 100 $$,
    $$ SELECT date_trunc('month', first) AS k, count(*) FROM customers GROUP BY 1 $$)
$charts$;

CALL shop();
SELECT charts_by_month();

-- Order: what looks ahead, or counts all rows, reaches back from the open month.
SELECT marked('fffff',
    $$ SELECT k, total / sum(total) OVER () FROM monthly $$,
    $$ SELECT k, sum(total) OVER (ORDER BY k DESC) FROM monthly $$,
    $$ SELECT k, cume_dist() OVER (ORDER BY k) FROM monthly $$,
    $$ SELECT k, sum(total) OVER (ORDER BY k ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING)
       FROM monthly $$);
SELECT marked('tttff',
    $$ SELECT k, lead(total) OVER (ORDER BY k) FROM monthly $$,
    $$ SELECT k, lag(total, -1) OVER (ORDER BY k) FROM monthly $$,
    $$ SELECT k, avg(total) OVER (ORDER BY k ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING) FROM monthly $$);
SELECT marked('ttfff', $$ SELECT k, lead(total, 2) OVER (ORDER BY k) FROM monthly $$);
SELECT marked('ttfff', $$ SELECT k, sum(total) OVER (PARTITION BY extract(year FROM k) ORDER BY k DESC)
                          FROM monthly $$);
SELECT marked('fffff', $$ SELECT * FROM monthly ORDER BY k DESC LIMIT 6 $$);
SELECT marked('ttttf', $$ SELECT y * 100 + m AS k, sum(total) OVER (ORDER BY y, m), y, m
                          FROM (SELECT extract(year FROM day) AS y, extract(month FROM day) AS m,
                                       sum(amount) AS total FROM sale GROUP BY 1, 2) months $$);
SELECT stable(
    $$ SELECT * FROM monthly ORDER BY k LIMIT 4 $$,
    $$ SELECT * FROM monthly ORDER BY k LIMIT 2 OFFSET 2 $$,
    $$ SELECT * FROM (SELECT k, rank() OVER (ORDER BY k) FROM monthly) m WHERE k < '2026-03-01' $$,
    $$ SELECT * FROM (SELECT DISTINCT ON (customer) * FROM sale ORDER BY customer, day, id) first
       WHERE date_trunc('month', day) = '2026-01-01' $$);
SELECT unstable(
    $$ SELECT * FROM monthly ORDER BY k LIMIT 5 $$,
    $$ SELECT * FROM monthly ORDER BY k LIMIT 2 OFFSET 3 $$,
    $$ SELECT * FROM (SELECT k, rank() OVER (ORDER BY k DESC) FROM monthly) m WHERE k < '2026-03-01' $$,
    $$ SELECT * FROM (SELECT k, sum(total) OVER (ORDER BY k) FROM monthly) m WHERE k <= '2026-03-01' $$,
    $$ SELECT * FROM (SELECT DISTINCT ON (customer) * FROM sale ORDER BY customer, day DESC) last
       WHERE day < '2026-02-01' $$);

-- First and last dates
SELECT stable(
    $$ SELECT customer FROM customers WHERE first < '2026-03-01' $$,
    $$ SELECT customer FROM sale GROUP BY 1 HAVING min(day) FILTER (WHERE amount > 20) < '2026-03-01' $$,
    $$ SELECT count(*) FROM customers WHERE to_char(first, 'YYYY-MM') = '2026-01' $$);
SELECT unstable(
    $$ SELECT customer, sales FROM customers WHERE first < '2026-03-01' $$,
    $$ SELECT customer FROM customers WHERE last < '2026-03-01' $$,
    $$ SELECT customer FROM customers WHERE first = '2026-03-04' AND customer = 5 $$,
    $$ SELECT customer FROM sale WHERE customer = 2 GROUP BY 1
       HAVING min(day) FILTER (WHERE amount > 20) IS NULL $$);

-- The same where the open month's rows can be changed and deleted.
SELECT mdbp_allow_change('correct', 'sale', 'UPDATE',
    $$ old.day >= '2026-03-01' AND new.day BETWEEN '2026-03-01' AND '2027-12-31'
       AND new.amount BETWEEN 1 AND 100 $$, '{day,amount}');
SELECT mdbp_allow_change('cancel', 'sale', 'DELETE', $$ old.day >= '2026-03-01' $$);
SELECT charts_by_month();

-- A lost row moves all that come after it, and a first date recedes.
SELECT mdbp_allow_change('forgive', 'sale', 'DELETE', $$ old.day = '2025-12-20' OR old.amount = 40 $$);
SELECT marked('fffff', $$ SELECT k, sum(total) OVER (ORDER BY k) FROM monthly $$);
SET LOCAL mdbp.max_row_checks = 0;
SELECT marked('f[f?][f?][t?]f', $$ SELECT date_trunc('month', first) AS k, count(*) FROM customers GROUP BY 1 $$);
RESET mdbp.max_row_checks;
SELECT unstable(
    $$ SELECT * FROM (SELECT * FROM monthly ORDER BY k LIMIT 2) m WHERE k = '2026-01-01' $$,
    $$ SELECT customer FROM customers WHERE first = '2026-01-11' $$);
SELECT mdbp_drop_change(name) FROM unnest('{correct,cancel,forgive}'::text[]) AS name;

-- A large table, of whose groups only the touched ones are computed again.
CALL shop();
INSERT INTO sale (day, customer, amount)
SELECT date '2025-11-01' + i % 120, 10 + i % 500, 1 FROM generate_series(1, 12000) AS i;
ANALYZE sale;
SELECT charts_by_month();
SELECT unstable($$ SELECT customer, sum(amount) FROM sale GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 3 $$);
SELECT mdbp_allow_change('cancel', 'sale', 'DELETE', $$ old.amount = 60 $$);
SELECT marked('ttftf', $$ SELECT k, round(total, -1) FROM monthly $$);
SELECT mdbp_drop_change('cancel');

-- No member moves a sum that is NaN.
CALL shop();
INSERT INTO sale (day, customer, amount) VALUES ('2026-03-05', 6, 'NaN');
SET LOCAL mdbp.max_replay_steps = 50;
SELECT marked('tttt[t?]', $$ TABLE monthly $$);
RESET mdbp.max_replay_steps;

-- A NULL key sorts at one end.
CALL scenario($$ CREATE TABLE task (id serial, k date); INSERT INTO task (k) VALUES ('2026-01-01'), (NULL) $$,
              'k date');
CALL only_step($$ INSERT INTO task (k) VALUES (input.k) $$, $$ input.k IS NULL OR input.k > '2026-03-01' $$);
SELECT marked('ft', $$ SELECT k, count(*) OVER (ORDER BY k) FROM task $$);
SELECT marked('ff', $$ SELECT k, count(*) OVER (ORDER BY k NULLS FIRST) FROM task $$);

-- Counting: 20 postal votes are pending: 6 of weight -1 for bo, and 7 of weight 2 each for cy and di.
CALL scenario($$
    CREATE TABLE vote (id serial PRIMARY KEY, k text NOT NULL, weight int NOT NULL);
    INSERT INTO vote (k, weight)
    SELECT k, 1 FROM (VALUES ('ada', 90), ('bo', 40), ('cy', 12), ('di', 9)) v (k, n), generate_series(1, n);
    CREATE TABLE copies (n int);
    INSERT INTO copies VALUES (1), (1), (1) $$,
    'k text NOT NULL, weight int NOT NULL', $$ ('bo', -1) $$);
INSERT INTO job SELECT i, 'start', '2026-03-01', (ARRAY['di', 'bo', 'cy'])[1 + (i + 2) % 3],
                       CASE WHEN i % 3 = 2 THEN -1 ELSE 2 END
FROM generate_series(3, 21) AS i WHERE i <> 20;
INSERT INTO job VALUES (22, 'start', '2026-03-01', 'di', 2);
CALL only_step($$ INSERT INTO vote (k, weight) VALUES (input.k, input.weight) $$);
SET LOCAL mdbp.skip_rungs = 'exploring';
SELECT stable(
    $$ SELECT k FROM vote GROUP BY k ORDER BY count(*) DESC LIMIT 2 $$,
    $$ SELECT k, count(*) FROM vote GROUP BY k ORDER BY 2 DESC LIMIT 1 $$,
    $$ SELECT k FROM vote GROUP BY k HAVING count(*) > 19 $$,
    $$ SELECT k FROM vote GROUP BY k HAVING sum(weight) >= 34 $$,
    $$ SELECT count(*) FROM (SELECT k, count(*) AS n FROM vote GROUP BY k) v WHERE n < 20 $$,
    $$ SELECT k FROM vote, copies GROUP BY k HAVING count(*) > 57 $$);
SELECT not_proved(
    $$ SELECT k FROM vote GROUP BY k ORDER BY count(*) DESC LIMIT 3 $$,
    $$ SELECT k, count(*) FROM vote GROUP BY k ORDER BY 2 DESC LIMIT 2 $$,
    $$ SELECT k FROM vote GROUP BY k HAVING count(*) > 18 $$,
    $$ SELECT k FROM vote GROUP BY k HAVING sum(weight) >= 35 $$,
    $$ SELECT k FROM vote GROUP BY k HAVING count(*) BETWEEN 14 AND 15 $$,
    $$ SELECT k FROM vote, copies GROUP BY k HAVING count(*) > 56 $$);
SELECT marked('tf', $$ SELECT k, count(*) FROM vote GROUP BY k ORDER BY 2 DESC, 1 LIMIT 2 $$);
RESET mdbp.skip_rungs;

-- Of 30 pending readings, only one is of the kiln.
CALL scenario($$ CREATE TABLE reading (probe text, degrees int);
                 INSERT INTO reading VALUES ('kiln', 700), ('kiln', 900), ('kiln', 100) $$,
              'probe text NOT NULL, degrees int NOT NULL', $$ ('kiln', 750) $$);
INSERT INTO job SELECT i, 'start', '2026-03-01', 'yard', i FROM generate_series(2, 30) AS i;
CALL only_step($$ INSERT INTO reading VALUES (input.probe, input.degrees) $$);
SELECT stable($$ SELECT round(avg(degrees), -2) FROM reading WHERE probe = 'kiln' $$);
SELECT unstable($$ SELECT round(avg(degrees), -1) FROM reading WHERE probe = 'kiln' $$);

-- Witnesses that need several lines under one new header, or the right group.
CALL scenario($$ CREATE TABLE bill (id int PRIMARY KEY);
                 CREATE TABLE item (bill int, line int, price int NOT NULL, PRIMARY KEY (bill, line));
                 INSERT INTO bill SELECT generate_series(1, 200);
                 INSERT INTO item SELECT id, line, 5 FROM bill,
                                         generate_series(1, CASE id WHEN 170 THEN 9 ELSE 1 END) AS line $$,
              'bill int NOT NULL, line int NOT NULL, price int NOT NULL');
CALL transition('start', 'opened', 'INSERT INTO bill VALUES (input.bill)', 'input.bill > 200');
CALL transition('opened', 'end', 'INSERT INTO item VALUES (input.bill, input.line, input.price)',
                'input.price BETWEEN 1 AND 30');
SELECT unstable($$ SELECT id FROM bill WHERE id IN (SELECT bill FROM item GROUP BY 1 HAVING sum(price) > 200) $$);
CALL only_step('INSERT INTO item VALUES (input.bill, 10, 5)', 'input.bill IN (TABLE bill)');
SELECT unstable($$ SELECT bill, count(*) FROM item GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 1 $$);

-- The extremes of a wide join are compared with their values of today.
CALL only_step('INSERT INTO item VALUES (input.bill, input.line, input.price)', 'input.price >= 5');
SELECT stable($$ SELECT min(price), min(a.id) FROM item, bill a, bill b WHERE a.id = bill AND b.id = line $$);
SELECT unstable($$ SELECT min(price), max(b.id) FROM item, bill a, bill b WHERE a.id = bill AND b.id = line $$);

SELECT * FROM finish();
ROLLBACK;
