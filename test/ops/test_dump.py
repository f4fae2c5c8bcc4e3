"""pg_dump and pg_restore keep models, triggers and annotated views whole."""
from harness import FIXTURES, TestCase, run

CONTENTS = ["SELECT p::text FROM mdbp_process p ORDER BY 1",
            "SELECT t::text FROM mdbp_transition t ORDER BY 1",
            "SELECT c::text FROM mdbp_change c ORDER BY 1",
            "SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE NOT tgisinternal ORDER BY 1",
            "SELECT pg_get_viewdef('sales')"]


class Dump(TestCase):
    schema = "public"

    def session(self, database):
        return self.connect(**database.target, options=f"-c search_path=public,{self.schema}")

    def setUp(self):
        self.source = self.session(self.database(
            f"CREATE SCHEMA IF NOT EXISTS {self.schema};"
            f"CREATE EXTENSION mdbp SCHEMA {self.schema}"))
        self.source.psql(FIXTURES / "shop.sql")
        self.target = self.database()
        self.archive = self.directory() / "archive"

    def dump(self, *options):
        run("pg_dump", "-d", self.source.dsn, "--no-sync", "-f", self.archive, *options)

    def restore(self, *options):
        run("pg_restore", "-d", self.target.dsn, "--exit-on-error", *options, self.archive)

    def assert_whole(self):
        restored = self.session(self.target)
        for query in CONTENTS:
            self.assertEqual(restored.rows(query), self.source.rows(query))
        restored.psql(FIXTURES / "verify.sql")

        # The restored model can be edited: nothing, such as a sequence, was left behind.
        restored.rows("""SELECT mdbp_add_transition('sale', 'backorder', 'start', 'accepted')""")
        self.assertIs(restored.stable("SELECT * FROM shipped WHERE product = 'tea'"), False)

    def test_plain(self):
        self.dump()
        self.target.psql(self.archive)
        self.assert_whole()

    def test_custom(self):
        self.dump("--format=custom")
        self.restore("--single-transaction")
        self.assert_whole()

    def test_parallel(self):
        self.dump("--format=directory", "--jobs=3")
        self.restore("--jobs=3")
        self.assert_whole()


class DumpWithExtensionInAnotherSchema(Dump):
    schema = '"Tools"'
