"""The files in examples/ run, and show what their text says."""
import re

from harness import CHECKOUT, TestCase


class Examples(TestCase):
    def output(self, name):
        return self.database().psql(CHECKOUT / "examples" / name)

    def test_university(self):
        output = self.output("university.sql")
        self.assertIn("\nmscEco|t\nmscCS|f\n", output)
        self.assertIn("\n1|(a new application)|mary|compLogic\n", output)
        self.assertEqual(re.findall(r"^\d\|(.*?)\|", output, re.MULTILINE)[1:],
                         ["to international desk", "confirm admission", "meet December deadline",
                          "register"])
        self.assertTrue(output.endswith("\nt\n"), output)

    def test_month_end(self):
        output = self.output("month_end.sql")
        closed = "January|1510.40|t\nFebruary|1200.00|t\n"
        self.assertIn(closed + "March|1289.90|f\nApril|1200.00|f\n", output)
        self.assertIn(closed + "March|1704.90|t\nApril|1200.00|f\n", output)
        self.assertRegex(output, r"\nt\|\{.*period\}\n$")

    def test_enforce(self):
        output = self.output("enforce.sql")
        self.assertIn("2026-01|1510.40|t\n2026-02|1289.90|t\n2026-03|0|f\n", output)
        self.assertEqual(re.findall(r"\|(done|refused)$", output, re.MULTILINE),
                         ["done", "refused", "refused", "refused"])
