"""Every released version updates to what a fresh install gives, and its stored model still works.

fixtures/released/VERSION.sql is pg_dump's output for shop.sql under that version. It never changes.
"""
from harness import CHECKOUT, FIXTURES, TestCase, run
from psycopg2.errors import ObjectNotInPrerequisiteState


def released_versions():
    """Those that a script installs, starts from or leads to."""
    return sorted({version for script in CHECKOUT.glob("sql/mdbp--*.sql")
                   for version in script.stem.split("--")[1:]})


class Update(TestCase):
    def updated_from(self, version):
        database = self.database(f"CREATE EXTENSION mdbp VERSION '{version}'")
        database.psql(FIXTURES / "released" / f"{version}.sql")
        database.rows("ALTER EXTENSION mdbp UPDATE")
        return database

    def catalog(self, database):
        return database.psql(FIXTURES / "catalog.sql").splitlines()

    def test_updated_catalog_equals_a_fresh_one(self):
        fresh = self.catalog(self.database("CREATE EXTENSION mdbp"))
        self.assertIn("1.0", released_versions())
        for version in released_versions():
            with self.subTest(version):
                self.assertEqual(self.catalog(self.updated_from(version)), fresh)

    def test_stored_model_keeps_its_verdicts(self):
        for version in released_versions():
            with self.subTest(version):
                self.updated_from(version).psql(FIXTURES / "verify.sql")

    def test_the_comparison_sees_what_an_update_script_may_forget(self):
        database = self.database("CREATE EXTENSION mdbp")
        stable = "FUNCTION mdbp_stable(text, timestamptz, timestamptz)"
        for change in [f"ALTER {stable} COST 7", f"COMMENT ON {stable} IS NULL",
                       f"REVOKE ALL ON {stable} FROM PUBLIC",
                       "ALTER TABLE mdbp_process ADD COLUMN extra int",
                       "ALTER TABLE mdbp_process ALTER COLUMN extra SET DEFAULT 1",
                       "ALTER TABLE mdbp_process ADD CHECK (extra > 0)",
                       "CREATE INDEX ON mdbp_process (extra)",
                       "GRANT INSERT ON mdbp_transition TO PUBLIC"]:
            before = self.catalog(database)
            database.rows(change)
            self.assertNotEqual(self.catalog(database), before, change)


class FromVersion10(TestCase):
    """A database that 1.0 made, with its user's views on the functions and the catalog."""

    def setUp(self):
        self.old = self.database("CREATE EXTENSION mdbp VERSION '1.0'")
        self.old.psql(FIXTURES / "released" / "1.0.sql")
        self.old.rows("""
            CREATE VIEW verdicts AS
                SELECT mdbp_stable(q) AS stable, (mdbp_check(q)).method,
                       (SELECT count(*) FROM mdbp_witness(q)) AS steps,
                       (SELECT count(*) FROM mdbp_annotate(q)) AS marks
                FROM (VALUES ('TABLE shipped')) v (q);
            CREATE VIEW findings AS SELECT * FROM mdbp_validate();
            CREATE VIEW processes AS TABLE mdbp_process;
        """)

    def assert_works(self, database):
        database.psql(FIXTURES / "verify.sql")
        self.assertEqual(database.rows("SELECT stable, steps, marks FROM verdicts"),
                         [(False, 3, 2)])
        self.assertEqual(database.value("SELECT count(*) FROM processes"), 2)
        self.assertEqual(database.rows("SELECT process FROM findings WHERE message ~ 'time zone'"),
                         [("Rückgabe",)])

    def assert_takes_change_rules(self, database):
        self.assertIs(database.stable("TABLE product"), True)
        database.rows("SELECT mdbp_allow_change('discontinue', 'product', 'DELETE')")
        self.assertIs(database.stable("TABLE product"), False)

    def test_before_the_update(self):
        self.assert_works(self.old)
        self.old.rows("CREATE TABLE visit (id int, place text, started_at date)")
        with self.assertRaisesRegex(ObjectNotInPrerequisiteState, "ALTER EXTENSION mdbp UPDATE"):
            self.old.rows("SELECT mdbp_create_process('visit', 'visit', time_column => NULL)")
        self.old.rows("SELECT mdbp_create_process('visit', 'visit')")
        self.assertIs(self.old.stable("TABLE visit"), False)

    def test_after_the_update(self):
        self.old.rows("ALTER EXTENSION mdbp UPDATE")
        self.assert_works(self.old)
        self.assert_takes_change_rules(self.old)

    def test_from_its_dump(self):
        dump, restored = self.directory() / "dump", self.database()
        run("pg_dump", "-d", self.old.dsn, "--no-sync", "-f", dump)
        restored.psql(dump)
        self.assert_works(restored)
        self.assert_takes_change_rules(restored)
