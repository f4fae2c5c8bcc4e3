-- Every shape of report, over a ledger whose first two months are locked.
BEGIN;
\ir include/verdicts.sql

CALL scenario($$
    CREATE TABLE account (name text PRIMARY KEY, parent text, active boolean NOT NULL);
    CREATE TABLE entry (account text NOT NULL, booked date NOT NULL, amount int NOT NULL);
    INSERT INTO account VALUES ('all', NULL, false), ('cash', 'all', true), ('rent', 'all', true),
                               ('old', NULL, false), ('older', 'old', false);
    INSERT INTO entry VALUES ('cash', '2026-01-05', 10), ('cash', '2026-02-07', 50),
                             ('old', '2025-12-30', 500), ('old', '2026-01-09', 5),
                             ('cash', '2026-03-02', 20);
    CREATE VIEW detail AS SELECT * FROM entry e JOIN account a ON a.name = e.account;
    CREATE VIEW monthly AS
        SELECT date_trunc('month', booked) AS month, sum(amount) AS total FROM detail GROUP BY 1 $$,
    'account text NOT NULL, booked date NOT NULL, amount int NOT NULL');
CALL only_step($$ INSERT INTO entry VALUES (input.account, input.booked, input.amount) $$,
               $$ input.booked >= '2026-03-01' AND input.amount BETWEEN 1 AND 100
                  AND input.account IN (SELECT name FROM account WHERE active) $$);

-- Joins, OR and IN lists
SELECT stable(
    $$ SELECT * FROM entry, account WHERE name = account AND NOT active $$,
    $$ SELECT * FROM entry WHERE account IN ('old', 'older') OR amount > 100 $$,
    $$ SELECT * FROM entry WHERE account NOT IN ('cash', 'rent') $$,
    $$ SELECT * FROM entry WHERE account = ANY (ARRAY['old', 'all']) $$,
    $$ SELECT * FROM entry WHERE account LIKE 'old%' $$,
    $$ SELECT * FROM entry a JOIN entry b USING (booked) WHERE a.account = 'old' $$,
    $$ SELECT * FROM entry JOIN (VALUES ('old'), ('all')) AS v (account) USING (account) $$,
    $$ SELECT * FROM entry WHERE (account, amount) IN (('old', 5), ('cash', 0)) $$,
    $$ SELECT DISTINCT active FROM detail $$,
    $$ /* January */ SELECT * FROM detail WHERE booked < '2026-02-01'; -- locked $$);
SELECT unstable(
    $$ TABLE entry $$,
    $$ SELECT FROM entry $$,
    $$ SELECT active FROM detail $$,
    $$ SELECT DISTINCT account FROM detail $$,
    $$ SELECT * FROM entry WHERE account IN ('old', 'older') OR amount >= 100 $$,
    $$ SELECT * FROM entry WHERE account NOT IN ('cash', 'old') $$,
    $$ SELECT * FROM entry WHERE account LIKE 'r%' $$,
    $$ SELECT * FROM entry a JOIN entry b USING (amount) WHERE a.account = 'old' $$,
    $$ SELECT * FROM entry WHERE (account, amount) IN (('old', 5), ('cash', 1)) $$,
    $$ SELECT * FROM entry a, entry b, entry c
       WHERE a.account = 'rent' AND b.account = 'rent' AND c.account = 'rent'
         AND a.amount < b.amount AND b.amount < c.amount $$);

-- Aggregates, grouping sets and HAVING
SELECT stable(
    $$ SELECT count(*), sum(amount), avg(amount) FROM entry WHERE booked < '2026-03-01' $$,
    $$ SELECT max(amount), min(booked) FROM entry $$,
    $$ SELECT count(DISTINCT account) FROM entry WHERE account <> 'rent' $$,
    $$ SELECT sum(amount) FILTER (WHERE account = 'old') FROM entry $$,
    $$ SELECT sum(CASE WHEN account = 'old' THEN amount ELSE 0 END) FROM entry $$,
    $$ SELECT string_agg(account, ',' ORDER BY booked) FROM entry WHERE amount > 100 $$,
    $$ SELECT account, count(*) FROM entry GROUP BY account HAVING account = 'old' $$,
    $$ SELECT account, booked, sum(amount) FROM entry WHERE account = 'old' GROUP BY CUBE (1, 2) $$,
    $$ SELECT account, sum(amount) FROM entry GROUP BY ROLLUP (account) HAVING account = 'old' $$,
    $$ SELECT * FROM monthly WHERE month = '2026-01-01' $$,
    $$ SELECT * FROM monthly WHERE month < '2026-03-01' $$);
SELECT unstable(
    $$ SELECT count(*) FROM entry $$,
    $$ SELECT avg(amount) FROM entry WHERE account = 'cash' $$,
    $$ SELECT max(amount) FROM entry WHERE account = 'cash' $$,
    $$ SELECT min(amount) FROM entry $$,
    $$ SELECT count(DISTINCT account) FROM entry $$,
    $$ SELECT bool_or(amount = 77) FROM entry $$,
    $$ SELECT percentile_cont(0.5) WITHIN GROUP (ORDER BY amount) FROM entry $$,
    $$ SELECT account FROM entry GROUP BY account HAVING count(*) > 3 $$,
    $$ SELECT account FROM entry GROUP BY account HAVING sum(amount) > 150 $$,
    $$ SELECT account FROM entry GROUP BY account HAVING sum(amount) > 400 $$,
    $$ SELECT account FROM entry GROUP BY account HAVING max(amount) < 60 $$,
    $$ SELECT sum(amount) FROM entry GROUP BY ROLLUP (account) HAVING account IS NULL $$,
    $$ SELECT sum(amount) FROM entry GROUP BY GROUPING SETS ((account), ())
       HAVING grouping(account) = 1 $$,
    $$ SELECT round(sum(amount) / 100.0, 2) FROM entry $$,
    $$ SELECT * FROM monthly WHERE month = '2026-04-01' $$,
    $$ SELECT max(total) FROM monthly $$);
SELECT not_refuted(
    $$ SELECT count(*) > 0 FROM entry $$,
    $$ SELECT account FROM entry WHERE account <> 'rent' GROUP BY account HAVING count(*) > 1 $$);

-- Outer joins and LATERAL
SELECT stable(
    $$ SELECT name, sum(amount) FROM account LEFT JOIN entry ON account = name
       WHERE NOT active GROUP BY name $$,
    $$ SELECT * FROM account LEFT JOIN entry ON account = name AND booked < '2026-03-01' $$,
    $$ SELECT * FROM entry RIGHT JOIN account ON account = name WHERE parent = 'old' $$,
    $$ SELECT * FROM account FULL JOIN entry ON account = name WHERE name IS NULL $$,
    $$ SELECT name FROM account LEFT JOIN entry ON account = name
       WHERE account IS NULL AND name <> 'rent' $$,
    $$ SELECT * FROM account, LATERAL (SELECT sum(amount) FROM entry WHERE account = name) s
       WHERE NOT active $$,
    $$ SELECT * FROM account LEFT JOIN LATERAL
           (SELECT * FROM entry WHERE account = name ORDER BY booked DESC LIMIT 1) s ON true
       WHERE NOT active $$,
    $$ SELECT m, sum(amount)
       FROM generate_series(date '2026-01-01', '2026-02-01', '1 month') m
       LEFT JOIN entry ON date_trunc('month', booked) = m GROUP BY m $$);
SELECT unstable(
    $$ SELECT name, count(amount) FROM account LEFT JOIN entry ON account = name GROUP BY name $$,
    $$ SELECT name FROM account LEFT JOIN entry ON account = name WHERE account IS NULL $$,
    $$ SELECT name FROM account LEFT JOIN entry ON account = name WHERE name = 'rent' $$,
    $$ SELECT * FROM entry LEFT JOIN account ON account = name AND NOT active $$,
    $$ SELECT * FROM account FULL JOIN entry ON account = name AND NOT active WHERE name IS NULL $$,
    $$ SELECT * FROM account, LATERAL (SELECT sum(amount) FROM entry WHERE account = name) s $$,
    $$ SELECT * FROM account LEFT JOIN LATERAL
           (SELECT * FROM entry WHERE account = name ORDER BY booked DESC LIMIT 1) s ON true
       WHERE name = 'cash' $$,
    $$ SELECT m, sum(amount)
       FROM generate_series(date '2026-01-01', '2026-03-01', '1 month') m
       LEFT JOIN entry ON date_trunc('month', booked) = m GROUP BY m $$);

-- Subqueries in expressions
SELECT stable(
    $$ SELECT name FROM account WHERE name <> 'rent' AND name IN (SELECT account FROM entry) $$,
    $$ SELECT name FROM account WHERE active OR EXISTS (SELECT FROM entry WHERE account = name) $$,
    $$ SELECT name FROM account
       WHERE NOT active AND NOT EXISTS (SELECT FROM entry WHERE account = name) $$,
    $$ SELECT name FROM account WHERE NOT active AND name NOT IN (SELECT account FROM entry) $$,
    $$ SELECT EXISTS (SELECT FROM entry WHERE account = 'cash') $$,
    $$ SELECT (SELECT sum(amount) FROM entry WHERE account = name) FROM account WHERE NOT active $$,
    $$ SELECT 101 > ALL (SELECT amount FROM entry WHERE account = 'cash') $$,
    $$ SELECT ARRAY(SELECT amount FROM entry WHERE account = 'old' ORDER BY 1) $$);
SELECT not_refuted($$ SELECT * FROM entry WHERE amount = (SELECT max(amount) FROM entry) $$);
SELECT unstable(
    $$ SELECT name FROM account WHERE name IN (SELECT account FROM entry) $$,
    $$ SELECT name FROM account
       WHERE NOT active OR EXISTS (SELECT FROM entry WHERE account = name) $$,
    $$ SELECT name FROM account WHERE NOT EXISTS (SELECT FROM entry WHERE account = name) $$,
    $$ SELECT name FROM account WHERE name NOT IN (SELECT account FROM entry) $$,
    $$ SELECT CASE WHEN EXISTS (SELECT FROM entry WHERE account = 'rent') THEN 1 END $$,
    $$ SELECT (SELECT sum(amount) FROM entry WHERE account = name) FROM account $$,
    $$ SELECT 100 > ALL (SELECT amount FROM entry WHERE account = 'cash') $$,
    $$ SELECT * FROM entry WHERE account = 'old' AND amount > (SELECT min(amount) FROM entry) $$,
    $$ SELECT name FROM account ORDER BY name
       LIMIT (SELECT count(*) FROM entry WHERE account = 'rent') $$,
    $$ SELECT name FROM account WHERE active AND NOT EXISTS
           (SELECT FROM entry e WHERE e.account = 'old' AND e.amount < 100 AND NOT EXISTS
               (SELECT FROM entry WHERE account = name AND amount = e.amount)) $$);
SELECT unstable($$ SELECT name FROM account
                   WHERE EXISTS (SELECT FROM entry WHERE account = name LIMIT length(name)) $$);
SELECT not_proved($$ SELECT * FROM account TABLESAMPLE bernoulli
    ((SELECT 100 * count(DISTINCT account) FROM entry WHERE account = 'rent')) REPEATABLE (1) $$);

-- Set operations and CTEs
SELECT stable(
    $$ SELECT account FROM entry UNION SELECT name FROM account $$,
    $$ SELECT amount FROM entry WHERE account = 'old' UNION ALL SELECT 1.5 $$,
    $$ SELECT account FROM entry EXCEPT SELECT name FROM account WHERE active $$,
    $$ SELECT name FROM account WHERE NOT active EXCEPT ALL SELECT account FROM entry $$,
    $$ SELECT account FROM entry INTERSECT SELECT 'cash' $$,
    $$ SELECT account FROM entry INTERSECT ALL SELECT name FROM account WHERE NOT active $$,
    $$ WITH e AS MATERIALIZED (TABLE entry) SELECT * FROM e WHERE account = 'old' $$,
    $$ WITH unused AS (TABLE entry) TABLE account $$,
    $$ WITH RECURSIVE tree AS (SELECT 'old' AS name
                               UNION SELECT a.name FROM account a JOIN tree ON parent = tree.name)
       SELECT sum(amount) FROM entry JOIN tree ON account = name $$,
    $$ WITH RECURSIVE chain (n) AS
           (SELECT 500 UNION SELECT amount FROM entry, chain WHERE amount > n)
       TABLE chain $$);
SELECT unstable(
    $$ SELECT account FROM entry UNION SELECT 'cash' $$,
    $$ SELECT account FROM entry UNION ALL SELECT name FROM account $$,
    $$ SELECT account FROM entry EXCEPT SELECT 'cash' $$,
    $$ SELECT name FROM account EXCEPT SELECT account FROM entry $$,
    $$ SELECT account FROM entry EXCEPT ALL SELECT name FROM account $$,
    $$ SELECT account FROM entry INTERSECT SELECT name FROM account $$,
    $$ SELECT account FROM entry INTERSECT ALL SELECT 'rent' $$,
    $$ SELECT account FROM entry INTERSECT ALL SELECT name FROM account $$,
    $$ WITH e AS (TABLE entry) SELECT * FROM e a, e b WHERE a.account = 'old' $$,
    $$ WITH RECURSIVE tree AS (SELECT 'all' AS name
                               UNION SELECT a.name FROM account a JOIN tree ON parent = tree.name)
       SELECT sum(amount) FROM entry JOIN tree ON account = name $$,
    $$ WITH RECURSIVE chain (n) AS
           (SELECT 50 UNION SELECT amount FROM entry, chain WHERE amount > n)
       TABLE chain $$);
SELECT not_refuted($$ WITH RECURSIVE endless (n) AS (SELECT 101 UNION ALL SELECT n + 1 FROM endless)
                      SELECT * FROM (TABLE endless LIMIT 3) s JOIN entry ON amount = n $$);

-- Windows, DISTINCT ON, LIMIT and whole rows
SELECT stable(
    $$ SELECT * FROM (SELECT *, rank() OVER (PARTITION BY account ORDER BY amount) FROM entry) s
       WHERE account = 'old' $$,
    $$ SELECT sum(amount) OVER (ORDER BY booked) FROM entry WHERE booked < '2026-03-01' $$,
    $$ SELECT * FROM (SELECT DISTINCT ON (account) * FROM entry ORDER BY account, booked DESC) s
       WHERE account = 'old' $$,
    $$ SELECT * FROM entry WHERE account = 'old' ORDER BY amount LIMIT 1 OFFSET 1 $$,
    $$ SELECT amount FROM entry ORDER BY amount DESC LIMIT 1 $$,
    $$ SELECT to_jsonb(e) FROM entry e WHERE account = 'old' $$,
    $$ SELECT unnest(ARRAY[amount, -amount]) FROM entry WHERE account = 'old' $$);
SELECT unstable(
    $$ SELECT * FROM (SELECT *, rank() OVER (ORDER BY amount) FROM entry) s
       WHERE account = 'old' $$,
    $$ SELECT * FROM (SELECT *, sum(amount) OVER () FROM entry) s WHERE account = 'old' $$,
    $$ SELECT DISTINCT ON (account) * FROM entry WHERE account = 'cash'
       ORDER BY account, booked DESC $$,
    $$ SELECT amount FROM entry ORDER BY amount DESC LIMIT 2 $$,
    $$ SELECT amount FROM entry ORDER BY amount FETCH FIRST ROW WITH TIES $$,
    $$ SELECT account FROM entry GROUP BY account ORDER BY sum(amount) DESC LIMIT 1 $$,
    $$ SELECT * FROM (SELECT * FROM entry ORDER BY amount LIMIT 1) s WHERE account = 'old' $$,
    $$ SELECT e FROM entry e $$,
    $$ SELECT FROM (SELECT ROW(amount, NULL::int) AS r FROM entry) s
       WHERE r IN (SELECT ROW(7, NULL::int)) $$,
    $$ SELECT DISTINCT e FROM entry e $$,
    $$ SELECT unnest(ARRAY[amount, -amount]) FROM entry $$);
SELECT not_refuted('SELECT * FROM entry LIMIT 0');

-- Date filters: each selects only locked days, and its neighbour an open one too.
SELECT stable('SELECT sum(amount) FROM entry WHERE ' || locked) || E'\n' ||
       unstable('SELECT sum(amount) FROM entry WHERE ' || open)
FROM (VALUES
    ($$ booked < '2026-03-01' $$, $$ booked <= '2026-03-01' $$),
    ($$ booked BETWEEN '2026-02-01' AND '2026-02-28' $$,
     $$ booked BETWEEN SYMMETRIC '2026-03-01' AND '2026-02-01' $$),
    ($$ booked < to_date('01.03.2026', 'DD.MM.YYYY') $$,
     $$ booked < to_date('02.03.2026', 'DD.MM.YYYY') $$),
    ($$ booked < to_timestamp('2026-03-01 00', 'YYYY-MM-DD HH24') $$,
     $$ booked < to_timestamp('2026-03-01 01', 'YYYY-MM-DD HH24') $$),
    ($$ booked::timestamp < date '2026-02-01' + interval '1 month' $$,
     $$ booked::timestamp < date '2026-02-02' + interval '1 month' $$),
    ($$ date_trunc('month', booked) = '2026-02-01' $$,
     $$ date_trunc('quarter', booked) = '2026-01-01' $$),
    ($$ date_trunc('month', booked)::date IN ('2026-01-01', '2026-02-01') $$,
     $$ date_trunc('week', booked)::date = '2026-02-23' $$),
    ($$ date_trunc('month', booked) = '2026-04-02' $$,
     $$ date_trunc('month', booked) > '2026-04-02' $$),
    ($$ extract(year FROM booked) = 2025 $$, $$ extract(year FROM booked) = 2031 $$),
    ($$ date_part('year', booked) < 2026 $$, $$ date_part('year', booked) <= 2026 $$),
    ($$ extract(year FROM booked)::int IN (2024, 2025) $$,
     $$ extract(year FROM booked)::int IN (2025, 2027) $$),
    ($$ extract(year FROM booked) = 2026 AND extract(month FROM booked) = 2 $$,
     $$ extract(year FROM booked) = 2026 AND extract(month FROM booked) = 7 $$),
    ($$ extract(year FROM booked) = 2025 AND extract(quarter FROM booked) = 4 $$,
     $$ extract(month FROM booked) = 2 $$),
    ($$ to_char(booked, 'YYYY-MM') = '2026-02' $$, $$ to_char(booked, 'YYYY-MM') = '2026-08' $$),
    ($$ booked + 30 < '2026-03-31' $$, $$ booked + 30 <= '2026-03-31' $$),
    ($$ booked < now() - interval '500 years' $$, $$ booked > now() $$),
    ($$ booked < current_date - 200000 $$, $$ booked >= date_trunc('month', current_date) $$)
) AS filters (locked, open);

-- Functions and materialized views do not hide a table that moves.
CREATE FUNCTION total_of(text) RETURNS bigint STABLE LANGUAGE sql
    AS 'SELECT sum(amount) FROM entry WHERE account = $1';
CREATE FUNCTION entries() RETURNS SETOF entry STABLE LANGUAGE plpgsql
    AS 'BEGIN RETURN QUERY TABLE entry; END';
CREATE MATERIALIZED VIEW kept_entries AS TABLE entry;
CREATE MATERIALIZED VIEW kept_accounts AS TABLE account;
SELECT not_proved(
    $$ SELECT total_of('cash') $$,
    $$ SELECT name FROM account WHERE total_of(name) > 100 $$,
    $$ SELECT count(*) FROM entries() $$,
    $$ TABLE kept_entries $$);
SELECT stable('TABLE kept_accounts');
SELECT throws_ok($$ SELECT mdbp_stable('SELECT * FROM account WHERE random() < 0.5') $$, '0A000');

SELECT * FROM finish();
ROLLBACK;
