"""Every released version updates to what a fresh install gives, and its stored model still works.

fixtures/released/VERSION.sql is pg_dump's output for shop.sql under that version. It never changes.
"""
from harness import CHECKOUT, FIXTURES, TestCase


def released_versions():
    """Those with an install script, and those that an update script starts from."""
    return sorted({script.stem.split("--")[1] for script in CHECKOUT.glob("sql/mdbp--*.sql")})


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
