"""Random block-structured diagrams, against what each block means as a set of traces."""
import random
from functools import reduce
from itertools import combinations, count

from diagrams import BpmnTest, event, file, flows, logs, node

LIMIT = 5
STOP = None  # ends a trace that has completed its block


def is_complete(trace):
    return trace[-1:] == (STOP,)


def short(traces):
    return {trace for trace in traces if len(trace) - is_complete(trace) <= LIMIT}


def then(first, second):
    return short({a for a in first if not is_complete(a)} |
                 {a[:-1] + b for a in first if is_complete(a) for b in second})


def merges(a, b):
    if not a or not b:
        return {a + b}
    return ({a[:1] + rest for rest in merges(a[1:], b)} |
            {b[:1] + rest for rest in merges(a, b[1:])})


def together(first, second):
    found = set()
    for a in first:
        for b in second:
            x, y = a[:len(a) - is_complete(a)], b[:len(b) - is_complete(b)]
            end = (STOP,) if is_complete(a) and is_complete(b) else ()
            if len(x + y) <= LIMIT:
                found |= {merged + end for merged in merges(x, y)}
    return found


def repeated(traces):
    found = traces
    while (more := found | then(traces, found)) != found:
        found = more
    return found


class Generator:
    """Each block is its XML, its first and last nodes, and its traces."""

    def __init__(self, seed):
        self.random = random.Random(seed)
        self.numbers = count()
        self.written = []
        self.processes = ""

    def id(self):
        return f"n{next(self.numbers)}"

    def write(self, id):
        """Most elements get a write."""
        if self.random.random() < 0.3:
            return {(), (STOP,)}
        self.written.append(id)
        return {(), (id,), (id, STOP)}

    def block(self, size):
        kinds = [self.sequence, self.gateways, self.gateways, self.loop, self.scope, self.boundary]
        return self.random.choice(kinds)(size) if size > 1 else self.task()

    def task(self):
        id = self.id()
        lingers = self.random.choice(["false"] * 5 + ["true"])
        return node("task", id, camunda_asyncAfter=lingers), id, id, self.write(id)

    def sequence(self, size):
        a, b = self.block(size // 2), self.block(size - size // 2)
        traces = then(then(a[3], self.write(f"{a[2]}_{b[1]}")), b[3])
        return a[0] + b[0] + flows(f"{a[2]} {b[1]}"), a[1], b[2], traces

    def gateways(self, size):
        kind = self.random.choice(["exclusive", "parallel", "inclusive"])
        split, join = self.id(), self.id()
        xml = node(f"{kind}Gateway", split) + node(f"{kind}Gateway", join)
        width, branches = self.random.choice([2, 2, 3]), []
        for _ in range(width):
            inner, first, last, traces = self.block(size // width)
            xml += inner + flows(f"{split} {first}", f"{last} {join}")
            branches.append(then(self.write(f"{split}_{first}"), traces))
        sizes = {"exclusive": [1], "parallel": [width], "inclusive": range(1, width + 1)}[kind]
        return xml, split, join, {trace for n in sizes for chosen in combinations(branches, n)
                                  for trace in reduce(together, chosen)}

    def loop(self, size):
        xml, first, last, traces = self.block(size - 1)
        head, tail = self.id(), self.id()
        xml += node("exclusiveGateway", head) + node("exclusiveGateway", tail)
        return xml + flows(f"{head} {first}", f"{last} {tail} {head}"), head, tail, repeated(traces)

    def contents(self, size):
        xml, first, last, traces = self.block(size)
        start, end = self.id(), self.id()
        xml += node("startEvent", start) + node("endEvent", end)
        return xml + flows(f"{start} {first}", f"{last} {end}"), traces

    def activity(self, size):
        (xml, traces), id = self.contents(size - 1), self.id()
        if self.random.random() < 0.5:
            return node("subProcess", id, xml), id, traces
        self.processes += node("process", f"{id}p", xml)
        return node("callActivity", id, calledElement=f"{id}p"), id, traces

    def scope(self, size):
        xml, id, traces = self.activity(size)
        return xml, id, id, then(traces, self.write(id))

    def boundary(self, size):
        xml, id, traces = self.activity(size)
        handler, merge = self.id(), self.id()
        xml += event("boundaryEvent", handler, "timer", attachedToRef=id)
        xml += node("exclusiveGateway", merge) + flows(f"{id} {merge}", f"{handler} {merge}")
        cut = {trace + (STOP,) for trace in traces if not is_complete(trace)}
        return xml, id, merge, then(traces, self.write(id)) | then(cut, self.write(handler))


class RandomDiagrams(BpmnTest):
    def test_net_has_exactly_the_traces_of_the_diagram(self):
        for seed in range(120):
            generator = Generator(seed)
            xml, traces = generator.contents(2 + seed % 4)
            self.load(file(xml, generator.processes), logs(*generator.written))
            expected = {trace for trace in traces if not is_complete(trace)}
            self.assertEqual(self.traces(limit=LIMIT), expected, f"seed {seed}")
