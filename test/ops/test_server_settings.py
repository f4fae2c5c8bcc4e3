"""Checks on a server with settings that need a restart."""
from harness import TestCase

MODEL = """
    CREATE EXTENSION mdbp;
    CREATE TABLE bid (id int PRIMARY KEY, at timestamptz NOT NULL DEFAULT now());
    SELECT mdbp_allow_change('bid', 'bid', 'INSERT', columns => '{id}');
"""


class ServerSettings(TestCase):
    def server_with(self, setting):
        cluster, database = self.cluster()
        database.rows(f"ALTER SYSTEM SET {setting}")
        cluster.stop()
        cluster.start()
        database = self.connect(**cluster.target)
        database.rows(MODEL)
        return database

    def bids_so_far(self, database):
        return database.value("SELECT format('SELECT * FROM bid WHERE at < %L', now())")

    def test_a_prepared_transaction_is_still_open(self):
        database = self.server_with("max_prepared_transactions = 1")
        bidder = self.connect(**database.target)
        bidder.rows("BEGIN; INSERT INTO bid VALUES (1)")
        query = self.bids_so_far(database)
        bidder.rows("PREPARE TRANSACTION 'bid'")
        self.assertIsNot(database.stable(query), True)
        bidder.rows("COMMIT PREPARED 'bid'")
        self.assertIs(database.stable(query), True)

    def test_so_is_one_that_is_not_tracked(self):
        database = self.database(MODEL)
        bidder = self.connect(**database.target, options="-c track_activities=off")
        bidder.rows("BEGIN")
        query = self.bids_so_far(database)
        self.assertIsNot(database.stable(query), True)
        bidder.rows("COMMIT")
        self.assertIs(database.stable(query), True)

    def test_one_in_another_database_does_not_count(self):
        database = self.database(MODEL)
        self.connect().rows("BEGIN; SELECT pg_current_xact_id()")
        self.assertIs(database.stable(self.bids_so_far(database)), True)

    def test_the_sql_of_a_warning_is_not_counted_as_the_clients(self):
        database = self.server_with("shared_preload_libraries = pg_stat_statements")
        database.rows("CREATE EXTENSION pg_stat_statements")
        database.rows("SELECT mdbp_warn_unstable(), pg_stat_statements_reset()")
        database.rows("TABLE bid")
        self.assertIn("can still change", database.connection.notices[-1])
        self.assertEqual(
            database.rows("SELECT query FROM pg_stat_statements WHERE query !~ 'reset'"),
            [("TABLE bid",)])
