# Record mode makes no transaction wait or fail, and counts only what is committed.

setup
{
	CREATE TABLE folder (id int PRIMARY KEY, state text NOT NULL);
	CREATE TABLE sheet (id int PRIMARY KEY, folder int REFERENCES folder, words int);
	INSERT INTO folder VALUES (1, 'open'), (2, 'open');
	INSERT INTO sheet VALUES (1, 1, 0), (2, 2, 0);
	DO $$ BEGIN PERFORM mdbp_guard('record', ARRAY['folder', 'sheet']::regclass[]); END $$;
}

teardown
{
	DROP TABLE sheet, folder;
	TRUNCATE mdbp_observation;
}

session one
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step edit_1 { UPDATE sheet SET words = 1 WHERE id = 1; }
step close_2 { UPDATE folder SET state = 'closed' WHERE id = 2; }
step commit_1 { COMMIT; }

session two
setup { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step edit_2 { UPDATE sheet SET words = 1 WHERE id = 2; }
step close_1 { UPDATE folder SET state = 'closed' WHERE id = 1; }
step lock_parent { LOCK folder; }
step lock_counts { LOCK mdbp_observation; }
step commit_2 { COMMIT; }
step rollback_2 { ROLLBACK; }
step counts { SELECT relation, command, sum(seen) FROM mdbp_observation GROUP BY 1, 2 ORDER BY relation::text; }

# Had the guard's reads of the folders counted, these two could not both commit.
permutation edit_1 edit_2 close_2 close_1 commit_1 commit_2 counts

permutation edit_1 edit_2 commit_1 rollback_2 counts

# A lock is given up on after a millisecond, which the tester may or may not notice.
permutation lock_parent edit_1(*) commit_1 commit_2 counts
permutation lock_counts edit_1 commit_1 commit_2 counts
