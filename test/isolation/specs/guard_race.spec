# A result that was found final stays so, although a guarded change was under way.

setup
{
	CREATE TABLE period (id int PRIMARY KEY, state text NOT NULL, note text);
	CREATE TABLE audited (period int PRIMARY KEY);
	CREATE TABLE entry (id int PRIMARY KEY, period int NOT NULL, amount int NOT NULL);
	INSERT INTO period VALUES (1, 'open'), (2, 'open');
	DO $$ BEGIN
		PERFORM mdbp_allow_change('post', 'entry', 'INSERT',
			'EXISTS (SELECT FROM period p WHERE p.id = new.period AND p.state = ''open'')
			 AND NOT EXISTS (SELECT FROM audited a WHERE a.period = new.period)');
		PERFORM mdbp_allow_change('lock', 'period', 'UPDATE', 'new.state = ''locked''', ARRAY['state']);
		PERFORM mdbp_allow_change('annotate', 'period', 'UPDATE', columns => ARRAY['note']);
		PERFORM mdbp_allow_change('audit', 'audited', 'INSERT');
		PERFORM mdbp_guard('error');
	END $$;
}

teardown
{
	DELETE FROM mdbp_change;
	DROP TABLE period, audited, entry;
}

session poster
step begin { BEGIN; }
step repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step post { INSERT INTO entry VALUES (1, 1, 100); }
step post_again { INSERT INTO entry VALUES (2, 1, 100); }
step commit { COMMIT; }

session closer
step begin_close { BEGIN; }
step lock { UPDATE period SET state = 'locked' WHERE id = 1; }
step lock_other { UPDATE period SET state = 'locked' WHERE id = 2; }
step annotate { UPDATE period SET note = 'soon' WHERE id = 1; }
step audit { INSERT INTO audited VALUES (1); }
step forbid { DO $$ BEGIN PERFORM mdbp_drop_change('post'); END $$; }
step commit_close { COMMIT; }

session reader
step check {
	SELECT sum(amount), mdbp_stable('SELECT sum(amount) FROM entry WHERE period = 1')
	FROM entry WHERE period = 1;
}

# The lock commits first, so the posting must not.
permutation begin post lock check commit check
permutation repeatable post lock check commit check
permutation begin_close lock begin post commit_close check commit check

# The same where the lock is a new row, which no row lock could have kept out.
permutation begin post audit check commit check

# The posting commits first, and is in the final result.
permutation begin_close lock begin post check commit commit_close check

# Changes that leave the condition true do not disturb it.
permutation begin post annotate lock_other commit check

# Another session's change of the model takes effect at once.
permutation begin post commit forbid post_again
