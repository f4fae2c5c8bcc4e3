-- The view starts from the months, so that one with no payment has a row and a mark too.
SELECT mdbp_create_view('monthly_total', $$
  SELECT month, sum(amount) AS total FROM period LEFT JOIN payment USING (month) GROUP BY month $$);

CREATE ROLE dashboard LOGIN;
GRANT SELECT ON monthly_total TO dashboard;
