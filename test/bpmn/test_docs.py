"""The SQL of docs/bpmn.md, with the engines' views on tables shaped like theirs."""
import re
import subprocess

from diagrams import CHECKOUT, BpmnTest, event, file, graph, logs, node

EXAMPLE, CAMUNDA, FLOWABLE = re.findall(
    r"```sql\n(.*?)```", (CHECKOUT / "docs/bpmn.md").read_text(encoding="utf-8"), re.DOTALL)

ENGINE_TABLES = """
    CREATE TABLE act_re_procdef (id_ varchar(64) PRIMARY KEY, key_ varchar(255), version_ int);
    INSERT INTO act_re_procdef VALUES ('d1', 'expenses', 1), ('d2', 'audit', 1);
    CREATE TABLE act_ru_execution (
        id_ varchar(64) PRIMARY KEY, root_proc_inst_id_ varchar(64), parent_id_ varchar(64),
        super_exec_ varchar(64), proc_def_id_ varchar(64), act_id_ varchar(255),
        is_scope_ boolean, is_event_scope_ boolean DEFAULT false, business_key_ varchar(255));
"""

HANDLER = node("subProcess", "E", graph("h x", nodes=event("startEvent", "h", "message")),
               triggeredByEvent="true")
DIAGRAM = file(
    graph("go Review wait reply and pay and2 S C M end", "wait late end", "and Book and2",
          "and mail and2", "expired end", "stop end",
          nodes=event("boundaryEvent", "expired", "timer", attachedToRef="Review") +
          event("boundaryEvent", "stop", "message", attachedToRef="S") +
          node("subProcess", "S", graph("go2 inner", nodes=HANDLER)) +
          node("callActivity", "C", calledElement="audit") +
          node("task", "M", "<multiInstanceLoopCharacteristics/>")),
    node("process", "audit", graph("go3 check")))


class Example(BpmnTest):
    def test_runs_in_psql(self):
        self.connection.rollback()
        script = f"BEGIN; CREATE EXTENSION IF NOT EXISTS mdbp;\n{EXAMPLE}"
        output = subprocess.run(["psql", "-XqAt", "-v", "ON_ERROR_STOP=1"], input=script,
                                cwd=CHECKOUT, capture_output=True, text=True)
        self.assertEqual(output.stdout.split(), ["12", "t"], output.stderr)


class Engines(BpmnTest):
    def add(self, root, tree, parent=None, caller=None, definition="d1"):
        """A tree is [element, children...]. "*" marks a scope, and ">" a called instance."""
        id = root if parent is None and caller is None else f"e{next(self.numbers)}"
        element, *children = tree
        self.sql("INSERT INTO act_ru_execution VALUES (%s, %s, %s, %s, %s, %s, %s)", id, root,
                 parent, caller, definition, element.strip("*>") or None, element[:1] in "*>")
        for child in children:
            if child[0] == ">":
                self.add(root, child, caller=id, definition="d2")
            else:
                self.add(root, child, parent=id, definition=definition)

    def check(self, engine, trees, diagram=DIAGRAM):
        """Each tree shows as its place, and only the instances before pay can still write."""
        self.numbers = iter(range(1000))
        self.load(diagram, logs("pay"), process=f"{engine} expenses")
        self.sql("SELECT mdbp_set_closed(%s, true)", f"{engine} expenses")
        for place, tree in trees:
            with self.subTest(place):
                self.sql("DELETE FROM act_ru_execution")
                self.add("i1", tree)
                self.add("i2", ["*", ["check"]], definition="d2")
                self.assertEqual(
                    self.sql(f"SELECT id, place, started_at = '2026-03-02Z' FROM {engine}_claim"),
                    [("i1", place, True)])
                self.assertIn((place,), self.sql("SELECT from_place FROM mdbp_transition"))
                self.assertIs(self.stable("TABLE log"),
                              not re.search("Review|wait|reply|pay", place))

    def check_beside_another(self, engine, recipe):
        """A second view keeps the proof only if it is of another definition."""
        for key, stable in ("audit", True), ("expenses", None):
            with self.subTest(key):
                self.sql(recipe.replace(f"{engine}_claim", f"{engine}_{key}")
                         .replace(f"'{engine} expenses'", f"'other {key}'")
                         .replace("key_ = 'expenses'", f"key_ = '{key}'"))
                self.assertIs(self.stable("TABLE log"), stable)

    def test_camunda(self):
        self.sql(ENGINE_TABLES + """
            CREATE TABLE act_hi_procinst (proc_inst_id_ varchar(64), start_time_ timestamp);
            INSERT INTO act_hi_procinst VALUES ('i1', '2026-03-02'), ('i2', '2026-03-02');
        """ + CAMUNDA)
        self.check("camunda", [
            ("Review", ["*", ["*Review"]]),
            ("wait", ["*", ["*wait"]]),
            ("Book+mail+pay", ["*", ["pay"], ["mail"], ["Book"]]),
            ("and2+mail", ["*", ["and2"], ["mail"], ["and2"]]),
            ("inner", ["*", ["*inner"]]),
            ("check", ["*", ["*C", [">", ["*check"]]]]),
            ("M", ["*M#multiInstanceBody"]),
            ("M", ["*", ["*", ["M"], ["M"]]]),
        ])
        self.check_beside_another("camunda", CAMUNDA)

    def test_flowable(self):
        self.sql(ENGINE_TABLES + """
            ALTER TABLE act_ru_execution ADD start_time_ timestamp DEFAULT '2026-03-02';
        """ + FLOWABLE)
        self.check("flowable", [
            ("Review", ["*", ["Review", ["expired"]]]),
            ("late+reply", ["*", ["reply"], ["late"]]),
            ("Book+mail+pay", ["*", ["pay"], ["mail"], ["Book"]]),
            ("and2+mail", ["*", ["and2"], ["mail"], ["and2"]]),
            ("S", ["*", ["*S"]]),
            ("inner", ["*", ["*S", ["inner"], ["stop"], ["h"]]]),
            ("x", ["*", ["*S", ["*E", ["x"]], ["stop"]]]),
            ("check", ["*", ["C", [">", ["check"]]]]),
            ("M", ["*", ["M", ["M"], ["M"]]]),
        ])
        self.check_beside_another("flowable", FLOWABLE)

    def test_flowable_with_handlers_that_leave_asynchronously(self):
        """The row of a handler that may fire looks like that of one that has."""
        self.sql(ENGINE_TABLES + """
            ALTER TABLE act_ru_execution ADD start_time_ timestamp DEFAULT '2026-03-02';
        """ + FLOWABLE)
        diagram = re.sub(r'id="(expired|stop|h)"',
                         r'\g<0> xmlns:f="http://flowable.org/bpmn" f:asyncLeave="true"', DIAGRAM)
        self.check("flowable", [
            ("Review", ["*", ["Review", ["expired"]]]),
            ("inner", ["*", ["*S", ["inner"], ["stop"], ["h"]]]),
            ("E", ["*", ["*S", ["*E", ["h"]], ["stop"]]]),
            ("(unknown)", ["*", ["expired"]]),
        ], diagram)
