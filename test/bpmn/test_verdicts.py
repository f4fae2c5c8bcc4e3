"""Verdicts that depend on how the rules of one step are ordered."""
from diagrams import BpmnTest, file, graph, logs, node


def absent(what):
    return f"NOT EXISTS (SELECT FROM log WHERE what = '{what}')"


class Verdicts(BpmnTest):
    def can_write(self, what, place="start"):
        self.sql("DELETE FROM cases; INSERT INTO cases VALUES (1, %s, now())", place)
        verdict = self.stable(f"SELECT FROM log WHERE what = '{what}'")
        self.assertIsNotNone(verdict)
        return not verdict

    def test_flow_sees_the_write_of_its_task(self):
        self.load(file(graph("go a b", "a c")), logs("a", "b", "c") | {
            "a_b": {"condition": "NOT " + absent("a")}, "a_c": {"condition": absent("a")}})
        self.assertTrue(self.can_write("b"))
        self.assertFalse(self.can_write("c"))

    def test_all_conditions_of_a_split_may_come_before_its_writes(self):
        rules = logs("and_a", "and_b", "c")
        rules["and_a"]["condition"] = absent("and_b")
        rules["and_b"]["condition"] = absent("and_a")
        self.load(file(graph("go and a and2 c", "and b and2")), rules)
        self.assertTrue(self.can_write("c"))

    def test_blocked_branch_holds_up_a_join(self):
        self.load(file(graph("go and a and2 c", "and b and2")),
                  logs("a", "c") | {"b": {"condition": "input.id > 1"}})
        self.assertTrue(self.can_write("a"))
        self.assertFalse(self.can_write("c"))
        self.assertTrue(self.can_write("c", place="a+and2"))

    def test_task_that_is_shown_although_it_has_written(self):
        rules = logs("a", "b")
        rules["a"]["condition"] = absent("a")
        self.sql("INSERT INTO log VALUES ('a')")
        for lingers in False, True:
            task = node("task", "a", camunda_asyncAfter=str(lingers).lower())
            self.load(file(graph("go a b", nodes=task)), rules)
            self.assertIs(self.can_write("b", place="a"), lingers)
