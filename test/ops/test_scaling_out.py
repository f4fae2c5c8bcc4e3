"""Checks on a streaming hot standby, and over tables sharded with postgres_fdw."""
import re

from harness import FIXTURES, TestCase, wait_until

TEA = "SELECT * FROM shipped WHERE product = 'tea'"


class Standby(TestCase):
    def setUp(self):
        _, self.primary = self.cluster()
        _, self.standby = self.cluster(standby_of=self.primary)
        self.on_primary("CREATE EXTENSION mdbp;" + (FIXTURES / "shop.sql").read_text("utf-8"))
        self.assertTrue(self.standby.value("SELECT pg_is_in_recovery()"))

    def on_primary(self, sql):
        self.primary.rows(sql)
        position = self.primary.value("SELECT pg_current_wal_flush_lsn()")
        wait_until(lambda: self.standby.value("SELECT pg_last_wal_replay_lsn() >= %s", position),
                   "the standby has caught up")

    def test_reading_functions_answer_as_on_the_primary(self):
        for call in ["mdbp_check(%s, as_of => '2000-01-01')",
                     "mdbp_witness(%s, as_of => '2000-01-01')",
                     "mdbp_explain(%s, 'sql', as_of => '2000-01-01')",
                     "mdbp_stable_until(%s, as_of => '2000-01-01')",
                     "mdbp_settles_at(%s, as_of => '2000-01-01')",
                     "mdbp_new_answers(%s, as_of => '2000-01-01')",
                     "mdbp_row_bounds(%s, as_of => '2000-01-01')",
                     "mdbp_annotate(%s, as_of => '2000-01-01')",
                     "mdbp_diagram('sale', 'dot', %s)"]:
            query = f"SELECT * FROM {call}"
            answer = self.standby.rows(query, TEA)
            self.assertTrue(answer, call)
            self.assertEqual(answer, self.primary.rows(query, TEA), call)
        self.assertEqual(self.standby.rows("TABLE sales ORDER BY product"),
                         [("coffee", 1, False), ("tea", 1, True)])

    def test_verdicts_follow_the_primarys_data_and_model(self):
        self.assertIs(self.standby.stable(TEA), True)
        self.on_primary("INSERT INTO purchase VALUES (3, 'accepted', '2000-12-31', 'cy', 'tea')")
        self.assertIs(self.standby.stable(TEA), False)
        self.on_primary("SELECT mdbp_drop_transition('sale', 'ship')")
        self.assertIs(self.standby.stable(TEA), True)


COLUMNS = {
    "shipped": "(region text NOT NULL, customer text NOT NULL, product text NOT NULL)",
    "purchase": "(id int NOT NULL, place text NOT NULL, started_at timestamptz NOT NULL,"
                " region text NOT NULL, customer text NOT NULL, product text NOT NULL)"}


class Shards(TestCase):
    def setUp(self):
        self.coordinator = self.database("CREATE EXTENSION mdbp; CREATE EXTENSION postgres_fdw")
        for table, columns in COLUMNS.items():
            self.coordinator.rows(f"CREATE TABLE {table} {columns} PARTITION BY LIST (region)")
        self.logs = {region: self.add_shard(region) for region in ("east", "west")}
        self.coordinator.rows("""
            INSERT INTO shipped SELECT region, 'customer ' || n, 'coffee'
                FROM unnest('{east,west}'::text[]) region, generate_series(1, 200) n;
            INSERT INTO shipped VALUES ('east', 'ann', 'tea');
            INSERT INTO purchase VALUES (1, 'start', '2026-01-01', 'east', 'ann', 'tea'),
                                        (2, 'start', '2026-01-01', 'west', 'bo', 'tea'),
                                        (3, 'end', '2026-01-01', 'east', 'cy', 'tea');
            ANALYZE shipped, purchase;
            SELECT mdbp_create_process('sale', 'purchase', closed => true);
            SELECT mdbp_add_transition('sale', 'ship', 'start', 'end', write =>
                'INSERT INTO shipped VALUES (input.region, input.customer, input.product)')""")

    def add_shard(self, region):
        cluster, shard = self.cluster()
        self.coordinator.rows(f"""
            CREATE SERVER {region} FOREIGN DATA WRAPPER postgres_fdw
                OPTIONS (host '{cluster.directory}', port '5432', dbname 'postgres');
            CREATE USER MAPPING FOR CURRENT_USER SERVER {region} OPTIONS (user 'postgres')""")
        for table, columns in COLUMNS.items():
            shard.rows(f"CREATE TABLE {table} {columns}")
            self.coordinator.rows(f"""
                CREATE FOREIGN TABLE {table}_{region} PARTITION OF {table}
                FOR VALUES IN ('{region}') SERVER {region} OPTIONS (table_name '{table}')""")
        return cluster.log

    def sent_to_shards(self, action):
        """The statements on tables that each shard logged meanwhile."""
        starts = {region: len(log.read_text()) for region, log in self.logs.items()}
        action()
        return {region: re.findall(r"\b(?:SELECT|INSERT|UPDATE) .*public\..*",
                                   log.read_text()[starts[region]:])
                for region, log in self.logs.items()}

    def test_verdicts_see_both_shards(self):
        self.assertIs(self.coordinator.stable(f"{TEA} AND region = 'east'"), True)
        self.assertIs(self.coordinator.stable(f"{TEA} AND region = 'west'"), False)
        witness = self.coordinator.rows("SELECT instance, transition FROM mdbp_witness(%s)", TEA)
        self.assertEqual(witness, [("2", "ship")])

    def test_filters_reach_the_shards(self):
        sent = self.sent_to_shards(
            lambda: self.assertIs(self.coordinator.stable(f"{TEA} AND region = 'east'"), True))
        self.assertEqual(sent["west"], [])
        for table in COLUMNS:
            self.assertTrue(any(f"public.{table}" in statement for statement in sent["east"]), sent)
        for statement in sent["east"]:
            self.assertRegex(statement, r"^SELECT .* WHERE .*product = 'tea'")
