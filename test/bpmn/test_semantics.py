"""Which sequences of writes each construct allows."""
from diagrams import BpmnTest, event, file, graph, logs, node

NEVER = {"condition": "false"}
PARALLEL = "<multiInstanceLoopCharacteristics/>"
SEQUENTIAL = '<multiInstanceLoopCharacteristics isSequential="true"/>'


def subprocess(*paths, nodes="", marker="", id="S", **attributes):
    return node("subProcess", id, marker + graph(*paths, nodes=nodes), **attributes)


class Case(BpmnTest):
    def draw(self, written, *paths, nodes="", others="", rules=None):
        self.load(file(graph(*paths, nodes=nodes), others), logs(*written) | (rules or {}))


class Gateways(Case):
    def test_exclusive(self):
        self.draw("abc", "go xor a xor2 c end", "xor b xor2")
        self.assert_runs("ac bc")
        self.assertEqual(self.places(), {"start", "go", "xor", "a", "b", "xor2", "c", "end"})

    def test_parallel(self):
        self.draw("abc", "go and a and2 c", "and b and2")
        self.assert_runs("abc bac")
        self.assert_runs("bc", start="and2+b")

    def test_join_counts_its_tokens(self):
        self.draw("abcd", "go and a and2 d", "and b and2", "and c and2")
        self.assert_runs("cd", start="and2+c")
        self.assertFalse([place for place in self.places() if "#" in place])

    def test_join_stays_shut_when_a_branch_ends_early(self):
        self.draw("abc", "go and xor and2 c", "xor a end", "and b and2")
        self.assert_runs("ab ba bc")

    def test_inclusive(self):
        self.draw("abcd", "go or a or2 d", "or b or2", "or c or2",
                  nodes=node("inclusiveGateway", "or", default="or_c"))
        self.assert_runs("ad bd abd bad cd")
        self.assertFalse([place for place in self.places() if "#" in place])

    def test_inclusive_join_stops_waiting_for_a_token_that_turns_away(self):
        self.draw("abc", "go and a or c", "and xor or", "xor b end")
        self.assert_runs("abc bac acb")

    def test_event_based(self):
        self.draw("ab", "go wait a", "wait b", nodes=event("intermediateCatchEvent", "a", "timer"))
        for place in "wait", "a+b":
            self.assert_runs("a b", start=place)

    def test_two_tokens_run_a_task_twice_and_no_more(self):
        self.draw("c", "go and a c end", "and b c")
        self.assert_runs("cc")
        self.assert_runs("cc", start="c")


class Flows(Case):
    def test_task_writes_once_for_all_its_flows(self):
        self.draw("abc", "go a b", "a c")
        self.assert_runs("abc acb")

    def test_guards_and_default(self):
        self.draw("bcd", "go a ?b", "a ?c", "a d", nodes=node("task", "a", default="a_d"))
        self.assert_runs("bc cb d")

    def test_default_beside_an_unconditional_flow(self):
        self.draw("bcd", "go a ?b", "a c", "a d", nodes=node("task", "a", default="a_d"))
        self.assert_runs("bc cb cd dc")

    def test_token_with_no_flow_to_take_ends(self):
        self.draw("abc", "go S c", nodes=subprocess("go2 a ?b"))
        self.assert_runs("abc ac")

    def test_condition_closes_a_branch(self):
        self.draw("ab", "go xor a", "xor b", rules={"xor_a": NEVER})
        self.assert_runs("b")

    def test_closed_branch_does_not_hold_up_an_inclusive_join(self):
        self.draw("abc", "go t a or c", "t b or", rules={"t_a": NEVER})
        self.assert_runs("bc")

    def test_flow_is_tested_after_its_source_has_written(self):
        self.draw("ab", "go a b", rules={"a_b": NEVER})
        self.assert_runs("a")

    def test_link_whose_definitions_have_generated_names(self):
        self.draw("ab", "go a out", "in b",
                  nodes=event("intermediateThrowEvent", "out", "link", 'name="1"', name="L") +
                  event("intermediateCatchEvent", "in", "link", 'name="2"', name="L"))
        self.assert_runs("ab")

    def test_call_activity_that_names_no_process_is_a_task(self):
        self.draw("CD", "go C D",
                  nodes=node("callActivity", "C") + node("callActivity", "D", calledElement=""))
        self.assertEqual(sum("imported as a task" in each for each in self.connection.notices), 2)
        self.assert_runs("CD")

    def test_link(self):
        self.draw("ab", "go a out", "in b",
                  nodes=event("intermediateThrowEvent", "out", "link", 'name="L"') +
                  event("intermediateCatchEvent", "in", "link", 'name="L"'))
        self.assert_runs("ab")

    def test_quantities(self):
        self.draw("ab", "go a b", nodes=node("task", "a", completionQuantity=2))
        self.assert_runs("abb")


class Scopes(Case):
    def test_subprocess_completes_with_its_last_token(self):
        self.draw("abSc", "go S c", nodes=subprocess("go2 and a end2", "and b end3"))
        self.assert_runs("abSc baSc")
        self.assert_runs("abSc baSc", start="a+b")

    def test_no_start_event(self):
        self.draw("abc", "go S c", nodes=subprocess("a", "b"))
        self.assert_runs("abc bac")

    def test_several_start_events(self):
        self.draw("abc", "go S c", nodes=subprocess("go2 a", "go3 b"))
        self.assert_runs("ac bc abc bac")

    def test_start_events_of_a_process_are_alternatives(self):
        self.draw("ab", "go a", "go2 b")
        self.assert_runs("a b")

    def test_loose_task(self):
        self.draw("ab", "go a", "b")
        self.assert_runs("ab ba")
        self.assert_runs("a", start="go")

    def test_empty_subprocess_and_global_task(self):
        self.draw("SC", "go S C", others=node("globalUserTask", "G"),
                  nodes=subprocess() + node("callActivity", "C", calledElement="tns:G"))
        self.assert_runs("SC")

    def test_process_called_twice_returns_to_each_caller(self):
        self.draw("abx", "go C a D b", others=node("process", "P", graph("go2 x end2")),
                  nodes=node("callActivity", "C", calledElement="P") +
                  node("callActivity", "D", calledElement="P"))
        self.assert_runs("xaxb")
        self.assert_runs("xaxb xb", start="x")

    def test_terminate_ends_only_its_subprocess(self):
        self.draw("abc", "go S c", nodes=subprocess("go2 and a stop", "and b",
                                                    nodes=event("endEvent", "stop", "terminate")))
        self.assert_runs("ac abc bac")

    def test_start_place_may_be_the_start_event(self):
        self.draw("a", "start a end", nodes=node("startEvent", "start"))
        self.assert_runs("a")
        self.assertEqual(self.places(), {"start", "a", "end"})
        self.draw("a", "start a end", nodes=node("startEvent", "start", camunda_asyncAfter="true"))
        self.assert_runs("a")


class Repetition(Case):
    def test_loop_runs_at_least_once(self):
        self.draw("ab", "go a b", nodes=node("task", "a", "<standardLoopCharacteristics/>"))
        self.assert_runs("ab aab aaa", limit=3)

    def test_multi_instance_may_not_run(self):
        self.draw("ab", "go a b", nodes=node("task", "a", PARALLEL))
        self.assert_runs("b ab aab aaa", limit=3)

    def test_sequential_subprocess(self):
        self.draw("abc", "go S c", nodes=subprocess("go2 a b", marker=SEQUENTIAL))
        self.assert_runs("c abc abab", limit=4)

    def test_parallel_subprocess_interleaves(self):
        self.draw("abSc", "go S c", nodes=subprocess("go2 a b", marker=PARALLEL))
        runs = {"".join(trace) for trace in self.traces(limit=7)}
        self.assertLessEqual({"c", "abSc", "aabbSSc", "aabSbSc", "aabSc"}, runs)
        self.assertFalse({"b", "aS", "ca"} & runs)
        self.assertIn(("a", "b"), self.traces(start="S+a+b"))


class Handlers(Case):
    def test_interrupted_task_does_not_write(self):
        self.draw("abch", "go a b", "h c",
                  nodes=event("boundaryEvent", "h", "timer", attachedToRef="a"))
        self.assert_runs("ab hc")

    def test_condition_on_a_boundary_event(self):
        self.draw("abc", "go a b", "h c", rules={"h": NEVER},
                  nodes=event("boundaryEvent", "h", "timer", attachedToRef="a"))
        self.assert_runs("ab")

    def test_boundary_event_cancels_all_branches(self):
        self.draw("abcd", "go S c", "h d", nodes=subprocess("a", "b") +
                  event("boundaryEvent", "h", "message", attachedToRef="S"))
        self.assert_runs("abc bac d ad bd abd bad")

    def test_non_interrupting_boundary_event(self):
        self.draw("ac", "go a", "h c", nodes=event("boundaryEvent", "h", "message",
                                                   attachedToRef="a", cancelActivity="false"))
        self.assert_runs("acc cac cca ccc", limit=3)

    def throw(self, kind, thrown, caught, **attributes):
        inner = subprocess("go2 e", nodes=event("endEvent", "e", kind, f'{kind}Ref="{thrown}"'))
        self.draw("ecd", "go S c", "h d", nodes=inner + event(
            "boundaryEvent", "h", kind, f'{kind}Ref="{caught}"', attachedToRef="S", **attributes))

    def test_caught_error_does_not_complete_its_subprocess(self):
        self.throw("error", "E", "E")
        self.assert_runs("ed d")

    def test_error_that_may_go_uncaught(self):
        self.throw("error", "E", "F")
        self.assert_runs("ec ed d")

    def test_escalation_that_does_not_interrupt(self):
        self.throw("escalation", "E", "E", cancelActivity="false")
        self.assert_runs("ec ed de dd", limit=2)

    def test_event_subprocess(self):
        handler = subprocess("h x", nodes=event("startEvent", "h", "message"), id="E",
                             triggeredByEvent="true")
        self.draw("abxc", "go S c", nodes=subprocess("go2 a b", nodes=handler))
        self.assert_runs("abc xc axc abxc")

    def test_non_interrupting_event_subprocess(self):
        start = event("startEvent", "h", "message", isInterrupting="false")
        handler = subprocess("h x", nodes=start, id="E", triggeredByEvent="true")
        self.draw("axc", "go S c", nodes=subprocess("go2 a", nodes=handler))
        self.assert_runs("ac axc axx xac xax xxa xxx", limit=3)

    def test_process_catches_its_own_last_throw(self):
        handler = subprocess("h x", nodes=event("startEvent", "h", "signal"), id="E",
                             triggeredByEvent="true")
        self.draw("ex", "go e", nodes=handler + event("endEvent", "e", "signal"))
        self.assert_runs("ex x")


class Continuations(Case):
    def test_task_shown_after_it_is_done(self):
        self.draw("b", "go a b", nodes=node("task", "a", camunda_asyncAfter="true"),
                  rules={"a": NEVER})
        self.assert_runs("")
        self.assert_runs("b", start="a")

    def test_split_shown_after_one_branch_has_left(self):
        self.draw("ab", "go and a end", "and b end",
                  nodes=node("parallelGateway", "and", camunda_asyncAfter="true"))
        self.assert_runs("ab ba", start="a+and")

    def test_boundary_event_shown_before_it_runs(self):
        self.draw("hc", "go a", "h c", nodes=event("boundaryEvent", "h", "timer", attachedToRef="a",
                                                   camunda_asyncBefore="true"))
        self.assert_runs("hc", start="h")
