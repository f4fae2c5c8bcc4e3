"""Ground systems, and what they mean: a naive interpreter with no reduction at all."""
from collections import defaultdict, namedtuple

RUNNING, FLOOD, OPTIONAL = range(3)
FACT, GATE, CLAUSE, ACTOR, MOVE, EFFECT, GOAL = range(7)
ALWAYS = 0

Actor = namedtuple("Actor", "kind start moves")
Move = namedtuple("Move", "source target condition effects")
Effect = namedtuple("Effect", "write condition fact")


def adding(source, target, condition, *facts):
    return Move(source, target, condition, [Effect(0, ALWAYS, fact) for fact in facts])


class System:
    """A move's label is its position among its actor's moves."""

    def __init__(self):
        self.nodes = [[[]]]  # None for a fact, clauses for a gate
        self.actors = []
        self.goals = []

    def fact(self):
        self.nodes.append(None)
        return len(self.nodes) - 1

    def gate(self, *clauses):
        self.nodes.append(list(clauses))
        return len(self.nodes) - 1

    def actor(self, kind, *moves, start=0):
        self.actors.append(Actor(kind, start, moves))

    def include(self, other):
        """Adds a copy of another system that shares nothing with this one."""
        offset = len(self.nodes) - 1

        def moved(literal):
            return literal and literal + (offset if literal > 0 else -offset)

        self.nodes += [node and [list(map(moved, clause)) for clause in node]
                       for node in other.nodes[1:]]
        self.goals += map(moved, other.goals)
        for actor in other.actors:
            self.actor(actor.kind, *(
                Move(source, target, moved(condition),
                     [Effect(write, moved(test), moved(fact)) for write, test, fact in effects])
                for source, target, condition, effects in actor.moves), start=actor.start)

    def calls(self, rng=None):
        """The calls of ground.h that build the system, in a random order if given rng."""
        def mixed(items):
            return rng.sample(items, len(items)) if rng else items

        out = [FACT if node is None else GATE for node in self.nodes[1:]]
        for gate, clause in mixed([(gate, clause) for gate, node in enumerate(self.nodes)
                                   if gate and node for clause in node]):
            out += [CLAUSE, gate, len(clause), *clause]
        for actor in self.actors:
            out += [ACTOR, actor.kind, actor.start]
        moves = mixed([(number, label, move) for number, actor in enumerate(self.actors)
                       for label, move in enumerate(actor.moves)])
        for number, label, move in moves:
            out += [MOVE, number, move.source, move.target, move.condition, label]
        for number, effect in mixed([(number, effect) for number, (_, _, move) in enumerate(moves)
                                     for effect in move.effects]):
            out += [EFFECT, number, *effect]
        for goal in self.goals:
            out += [GOAL, goal]
        return "{" + ",".join(map(str, out)) + "}"

    def holds(self, literal, facts):
        clauses = self.nodes[abs(literal)]
        if clauses is None:
            return (abs(literal) in facts) == (literal >= 0)
        value = any(all(self.holds(part, facts) for part in clause) for clause in clauses)
        return value == (literal >= 0)

    def run_writes(self, move, facts):
        for write in sorted({effect.write for effect in move.effects}):
            facts.update([effect.fact for effect in move.effects
                          if effect.write == write and self.holds(effect.condition, facts)])
        return facts

    def steps(self, number, place, facts):
        for move in self.actors[number].moves:
            if move.source == place and self.holds(move.condition, facts):
                yield (number, move.target), frozenset(self.run_writes(move, set(facts)))

    def successors(self, state, max_copies):
        """Tokens are (actor, place). A flood keeps a token at every place that it has reached."""
        tokens, copies, facts = state
        for index, (number, place) in enumerate(tokens):
            for token, after in self.steps(number, place, facts):
                if self.actors[number].kind != FLOOD:
                    moved = tokens[:index] + (token,) + tokens[index + 1:]
                else:
                    moved = tokens if token in tokens else tokens + (token,)
                yield tuple(sorted(moved)), copies, after
        for number, actor in enumerate(self.actors):
            if actor.kind == OPTIONAL and copies < max_copies:
                for token, after in self.steps(number, actor.start, facts):
                    yield tuple(sorted(tokens + (token,))), copies + 1, after

    def reachable_goals(self, max_copies):
        tokens = tuple((number, actor.start) for number, actor in enumerate(self.actors)
                       if actor.kind != OPTIONAL)
        pending = [(tokens, 0, frozenset())]
        seen = set(pending)
        while pending:
            for state in self.successors(pending.pop(), max_copies):
                if state not in seen:
                    seen.add(state)
                    pending.append(state)
        return {number for facts in {state[2] for state in seen}
                for number, goal in enumerate(self.goals) if self.holds(goal, facts)}

    def reaches(self, plan, goal):
        facts = set()
        places = defaultdict(dict)
        for number, copy, label in plan:
            actor = self.actors[number]
            move = actor.moves[label]
            if (actor.kind == RUNNING and copy != 0 or not self.holds(move.condition, facts)
                    or places[number].get(copy, actor.start) != move.source):
                return False
            places[number][copy] = move.target
            self.run_writes(move, facts)
        return self.holds(self.goals[goal], facts)
