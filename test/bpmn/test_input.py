"""Files as tools save them, pools, rules, and what is refused."""
import codecs

from diagrams import CHECKOUT, NAMESPACE, BpmnTest, event, file, flows, graph, logs, node

SAMPLE = (CHECKOUT / "examples/expenses.bpmn").read_text(encoding="utf-8")
WRITE = {"write": "INSERT INTO log VALUES ('x')"}


def declared(encoding, text=SAMPLE):
    return text.replace("UTF-8", encoding)


class Files(BpmnTest):
    def test_every_spelling_gives_the_same_net(self):
        rules = {"Review résumé of costs": WRITE, "Scan & file receipts": WRITE}
        self.assertEqual(self.load(SAMPLE, rules), 12)
        expected = self.net()
        for name, data in {
            "BOM": codecs.BOM_UTF8 + SAMPLE.encode(),
            "UTF-16LE": codecs.BOM_UTF16_LE + declared("UTF-16").encode("utf-16-le"),
            "UTF-16BE": codecs.BOM_UTF16_BE + declared("UTF-16").encode("utf-16-be"),
            "UTF-16 with no BOM": declared("UTF-16").encode("utf-16-le"),
            "UTF-16 declared as UTF-8": SAMPLE.encode("utf-16"),
            "UTF-8 declared as UTF-16": declared("utf-16"),
            "BOM over a declaration": codecs.BOM_UTF8 + declared("ISO-8859-1").encode(),
            "ISO-8859-1": declared("ISO-8859-1").encode("latin-1"),
            "windows-1252": declared("windows-1252").encode("cp1252"),
            "CRLF": SAMPLE.replace("\n", "\r\n").replace("&#10;", "&#13;&#10;"),
            "blank first line": "\n  " + SAMPLE,
            "no declaration": SAMPLE.split("\n", 1)[1],
            "no prefix": SAMPLE.replace("bpmn:", "").replace(":bpmn", ""),
            "spaces": SAMPLE.replace('"Pay claim"', '" Pay \u00a0claim "'),
            "vendor": SAMPLE.replace("</bpmn:process>",
                                     '<v:task xmlns:v="a b" id="v"/></bpmn:process>'),
            "empty process": SAMPLE.replace("</bpmn:process>",
                                            '</bpmn:process><bpmn:process id="spare"/>'),
            "large attribute": SAMPLE.replace('id="f1"', f'id="f1" icon="{"x" * 500000}"'),
        }.items():
            with self.subTest(name):
                self.load(data, rules)
                self.assertEqual(self.net(), expected)

    def test_windows_1252_is_not_latin_1(self):
        self.load(declared("windows-1252").replace("Pay claim", "Pay €").encode("cp1252"))
        self.assertIn("Pay €", [row[0] for row in self.net()])

    def test_not_bpmn(self):
        for data, cause in [
            (b"", "no XML element"),
            (b"x", "not BPMN 2.0 XML"),
            (b"PK\x03\x04\xff\xfe\x00", "not BPMN 2.0 XML"),
            ("<html/>", "root element is <html>"),
            ("<definitions/>", NAMESPACE),
            (SAMPLE[:900], "not BPMN 2.0 XML"),
            (SAMPLE.replace("</bpmn:definitions>", ""), "cut short"),
            (SAMPLE.encode("cp1252"), "Line 6"),
            (declared("klingon"), "klingon"),
            (SAMPLE.replace("bpmn:serviceTask", "typo:serviceTask"), "typo"),
            (SAMPLE.replace("Pay claim", "&pay;"), "pay"),
            ('<!DOCTYPE definitions [<!ENTITY a "b">]>' + file(graph("go a")), "DOCTYPE"),
            (file("<a>" * 300 + "</a>" * 300), "nested too deeply"),
            (file(node("task", "a", **{f"a{n}": 1 for n in range(20000)})), "too many attributes"),
            (SAMPLE + " " * 10 * 1024 * 1024, "larger than 10 MB"),
            (file(""), "no process with anything in it"),
        ]:
            with self.subTest(cause):
                self.assertIn(cause, self.refusal(data))

    def test_xml_type_still_reports_its_own_errors(self):
        self.refusal("<a>")
        with self.assertRaisesRegex(Exception, "tag mismatch"):
            self.sql("SELECT '<a></b>'::xml")


class Pools(BpmnTest):
    two = file(graph("go a"), node("process", "other", graph("go2 b"), name="Back office") + node(
        "collaboration", "c", node("participant", "shop", name="Web\nshop", processRef="main")))

    def test_by_id_or_name(self):
        for pool, task in {"main": "a", "shop": "a", "web shop": "a", "Back office": "b"}.items():
            self.load(self.two, pool=pool)
            self.assertIn(task, self.places())

    def test_errors_list_them(self):
        for pool in None, "nope":
            self.assertIn('process "main" (Web shop), process "other" (Back office)',
                          self.refusal(self.two, pool=pool))

    def test_rule_for_another_pool(self):
        self.assertIn("matches no", self.refusal(self.two, logs("b"), "main"))


class Rules(BpmnTest):
    named = file(graph("go a b c d", nodes=node("task", "a", name="b") +
                       node("task", "c", name="Ship") + node("task", "d", name="SHIP")))

    def writers(self, key):
        self.load(self.named, {key: WRITE})
        return [row[1] for row in self.net() if row[4]]

    def test_best_match_wins(self):
        self.assertEqual(self.writers("b"), ["b"])
        self.assertEqual(self.writers(" Ship\n"), ["c"])
        self.assertEqual(self.writers("B"), ["a"])

    def test_bad_rules(self):
        for rules, cause in [
            ({"ship": WRITE}, 'task "c" (Ship), task "d" (SHIP)'),
            ({"nope": WRITE}, 'task "a" (b)'),
            ({"c": WRITE, "Ship": WRITE}, "both match"),
            ({"c": {"writes": "x"}}, 'unknown field "writes"'),
            ({"c": {"condition": True}}, "not a string"),
            ({"c": "true"}, "not a JSON object"),
            ([], "must be a JSON object"),
            ({"c": {"condition": "input.nope"}}, "Ship"),
        ]:
            with self.subTest(cause):
                self.assertIn(cause, self.refusal(self.named, rules))

    def test_trailing_comment_swallows_nothing(self):
        self.load(file(graph("go a b")), {
            "a": {"condition": "true -- yes", "write": "INSERT INTO log VALUES ('a'); -- done"},
            "a_b": {"write": "INSERT INTO log VALUES ('f') -- on"}} | logs("b"))
        self.assert_runs("afb")

    def test_rule_that_can_never_apply(self):
        deadlock = file(graph("go xor a and c", "xor b and"))
        for id in "and", "and_c", "c":
            self.load(deadlock, logs(id))
            self.assertRegex(self.connection.notices[-1], f'WARNING: .*never applies.*\n.*"{id}"')
        self.load(deadlock)
        self.assertIn('task "c"', "".join(self.connection.notices))

    def test_names_are_unique(self):
        self.load(file(graph("go a b c end", nodes=node("task", "a", name="T") +
                             node("task", "b", name="T (2)") + node("task", "c", name="T"))))
        self.assertEqual([row[0] for row in self.net()], ["start", "go", "T", "T (2)", "T (3)"])


def branches(count, length):
    return file(graph("go and", *(f"and {' '.join(f't{b}x{n}' for n in range(length))} and2"
                                  for b in range(count))))


class Refusals(BpmnTest):
    def test_each_names_its_element(self):
        inner = graph("go2 a")
        for cause, nodes, paths in [
            ("complex gateway", node("complexGateway", "X", name="N"), ["go X"]),
            ("ad-hoc", node("adHocSubProcess", "X", inner, name="N"), ["go X"]),
            ("transaction", node("transaction", "X", inner, name="N"), ["go X"]),
            ("Compensation", event("endEvent", "X", "compensate", name="N"), ["go X"]),
            ("Compensation", node("task", "X", name="N", isForCompensation="true"), ["go"]),
            ("not a flow element", node("choreographyTask", "X", name="N"), ["go X"]),
            ("not in this file", node("callActivity", "X", name="N", calledElement="q"), ["go X"]),
            ("recursively", node("callActivity", "X", name="N", calledElement="main"), ["go X"]),
            ("no limit", node("task", "X", name="N"), ["go xor and xor", "and X"]),
            ("second token", node("subProcess", "X", inner, name="N"), ["go and X", "and b X"]),
            ("no start event", node("subProcess", "X", name="N", triggeredByEvent="true"), ["go"]),
            ("0 link events", event("intermediateThrowEvent", "X", "link", name="N"), ["go X"]),
            ("targetRef", node("sequenceFlow", "X", name="N", sourceRef="go"), ["go"]),
            ("leaves an end event",
             node("sequenceFlow", "X", name="N", sourceRef="end", targetRef="a"), ["go end", "a"]),
            ("attachedToRef", node("boundaryEvent", "X", name="N"), ["go"]),
            ("more than one of", node("endEvent", "X", "<terminateEventDefinition/>"
                                      "<errorEventDefinition/>", name="N"), ["go X"]),
            ("same id", node("task", "X", name="N") * 2, ["go X"]),
        ]:
            with self.subTest(cause):
                message = self.refusal(file(graph(*paths, nodes=nodes)))
                self.assertIn('"X" (N)', message)
                self.assertIn(cause, message)

    def test_start_place_inside_the_process(self):
        self.assertIn("start place", self.refusal(file(graph("go a start end"))))
        inner = node("subProcess", "S", graph("start a", nodes=node("startEvent", "start")))
        self.assertIn("start place", self.refusal(file(graph("go S", nodes=inner))))

    def test_limit_on_transitions(self):
        self.assertEqual(self.load(branches(4, 6)), 3 + 4 * 6 * 7 ** 3)
        for count, length in (5, 6), (40, 1), (500, 1):
            self.assertIn("more than 10000 transitions", self.refusal(branches(count, length)))
        wide = graph("go or", *(f"or t{n}" for n in range(40)))
        self.assertIn('"or"', self.refusal(file(wide)))

    def test_calls_that_multiply(self):
        def level(n):
            return "".join(node("callActivity", f"{id}{n}", calledElement=f"p{n + 1}")
                           for id in "ab") + flows(f"a{n} b{n}")
        others = "".join(node("process", f"p{n}", level(n)) for n in range(1, 40))
        self.assertIn("elements", self.refusal(file(level(0), others + node("process", "p40"))))
