# A transaction that began before a deadline may commit a row stamped with its start after it. Until
# the check's snapshot shows that commit, the rows before the deadline are not final.

setup
{
	CREATE TABLE bid (id int PRIMARY KEY, at timestamptz NOT NULL DEFAULT now());
	CREATE TABLE deadline (at timestamptz);
	CREATE ROLE regress_mdbp_auditor;
	GRANT SELECT ON bid, deadline TO regress_mdbp_auditor;
	DO $$ BEGIN PERFORM mdbp_allow_change('bid', 'bid', 'INSERT', columns => ARRAY['id']); END $$;
	CREATE FUNCTION is_final(as_of timestamptz DEFAULT now()) RETURNS boolean STABLE
		SET client_min_messages = error
		RETURN (SELECT mdbp_stable(format('SELECT * FROM bid WHERE at < %L', at), as_of => as_of) IS TRUE
		        FROM deadline);
}

teardown
{
	DO $$ BEGIN PERFORM mdbp_drop_change('bid'); END $$;
	DROP FUNCTION is_final;
	DROP TABLE bid, deadline;
	DROP ROLE regress_mdbp_auditor;
}

session bidder
step begin	{ BEGIN; }
step bid	{ INSERT INTO bid VALUES (1); }
step commit	{ COMMIT; }

session clock
step deadline	{ INSERT INTO deadline VALUES (now()); }

session checker
setup				{ SET ROLE regress_mdbp_auditor; }
step check			{ SELECT is_final(); }
step check_as_of	{ SELECT is_final(at) FROM deadline; }
step snapshot		{ BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM bid; }
step finish			{ COMMIT; }
teardown			{ RESET ROLE; }

permutation begin bid deadline check check_as_of commit check
permutation begin deadline check bid commit check
permutation deadline begin bid check commit
permutation begin bid deadline snapshot commit check finish check
permutation begin bid deadline snapshot check commit check finish check
