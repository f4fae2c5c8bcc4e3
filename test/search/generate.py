"""Random ground systems, and large ones of known shape."""
from systems import ALWAYS, FLOOD, OPTIONAL, RUNNING, Effect, Move, System, adding


class RandomSystem(System):
    """Only `blockable` facts are read negatively, even indirectly, so floods may add the others."""

    def __init__(self, rng, kinds):
        super().__init__()
        self.rng = rng
        self.facts = [self.fact() for _ in range(rng.randint(3, 7))]
        self.blockable = self.facts[:rng.choice([0, 0, 1, 2, 3, len(self.facts)])]
        self.free = [fact for fact in self.facts if fact not in self.blockable]
        self.cyclic = rng.random() < 0.5
        self.guarded = rng.choice([0.2, 0.5, 0.7])
        for _ in range(rng.randint(1, 4)):
            self.add_actor(rng.choice(kinds))
        if rng.random() < 0.5:
            self.add_twin(rng.choice(self.actors))
        for _ in range(rng.choice([1, 1, 2, 4])):
            wide = [self.literal(self.facts, True, 1) for _ in range(rng.randint(2, 4))]
            self.goals.append(self.gate(wide) if rng.random() < 0.8 else
                              self.literal(self.facts, True, 2))

    def literal(self, facts, negation, depth):
        rng = self.rng
        if negation and self.blockable and rng.random() < 0.3:
            return -self.literal(self.blockable, True, depth)
        if depth == 0 or rng.random() < 0.6:
            return rng.choice(facts) if rng.random() < 0.97 else ALWAYS
        return self.gate(*([self.literal(facts, negation, depth - 1)
                            for _ in range(rng.choice([0] + [1, 2, 2, 3] * 4))]
                           for _ in range(rng.choice([0] + [1, 1, 2, 3] * 4))))

    def condition(self, facts, kind):
        if self.rng.random() > self.guarded:
            return ALWAYS
        return self.literal(facts, kind != FLOOD, 2)

    def effects(self, kind):
        """Often one reads what another of the same move adds."""
        rng = self.rng
        effects = []
        for _ in range(rng.choice([0, 1, 1, 1, 2, 2, 3])):
            fact = rng.choice(self.free if kind == FLOOD else self.facts)
            readable = self.blockable if fact in self.blockable else self.facts
            own = [effect.fact for effect in effects if effect.fact in readable]
            condition = self.condition(readable, kind)
            if own and rng.random() < 0.5:
                condition = self.gate([rng.choice(own), condition])
            effects.append(Effect(rng.choice([0, 2, 2 * len(effects)]), condition, fact))
        return effects

    def add_twin(self, actor):
        """The same actor again, or one that differs in a single detail."""
        rng = self.rng
        moves = list(actor.moves)
        index = rng.randrange(len(moves))
        move = moves[index]
        variants = [move, move._replace(condition=ALWAYS), move._replace(target=move.target + 1)]
        for change in ({"condition": ALWAYS}, {"write": 0}) * 2:
            variants.append(move._replace(effects=[e._replace(**change) for e in move.effects]))
        moves[index] = rng.choice(variants)
        self.actor(actor.kind, *moves)
        rng.shuffle(self.actors)

    def add_actor(self, kind):
        rng = self.rng
        if kind == FLOOD and not self.free:
            kind = RUNNING
        moves, sources = [], [0]
        for _ in range(rng.randint(1, 5)):
            source = rng.choice(sources + [0])
            target = rng.randint(0, 3) if self.cyclic else source + rng.randint(1, 2)
            sources.append(target)
            moves.append(Move(source, target, self.condition(self.facts, kind), self.effects(kind)))
        self.actor(kind, *moves)


def hard_system(rng, kinds, max_copies=0):
    """With its reachable goals. Prefers one with a goal that looks reachable and is not."""
    for _ in range(6):
        system = RandomSystem(rng, kinds)
        goals = system.reachable_goals(max_copies)
        if hoped(system) - goals:
            break
    return system, goals


def hoped(system):
    """The goals that hold once all facts with an effect are there, or all but one."""
    facts = {effect.fact for actor in system.actors for move in actor.moves
             for effect in move.effects}
    return {number for number, goal in enumerate(system.goals)
            if any(system.holds(goal, facts - {absent}) for absent in facts | {None})}


def claims(count, twins, guarded, one_goal=False):
    """Each claim has `twins` actors that pay or refuse it. The goal is both."""
    system = System()
    clashes = []
    for _ in range(count):
        paid, refused = system.fact(), system.fact()
        for _ in range(twins):
            system.actor(RUNNING, adding(0, 1, -refused if guarded else ALWAYS, paid),
                         adding(0, 1, -paid if guarded else ALWAYS, refused))
        clashes.append([paid, refused])
    system.goals = [system.gate(*clashes)] if one_goal else [system.gate(c) for c in clashes]
    return system


def add_colouring(system, edges, colours):
    """Adds a goal that is reachable exactly if the graph has such a colouring."""
    paint = {vertex: [system.fact() for _ in range(colours)]
             for vertex in sorted({vertex for edge in edges for vertex in edge})}
    for facts in paint.values():
        system.actor(RUNNING, *(adding(0, 1, ALWAYS, fact) for fact in facts))
    checked = ALWAYS
    for a, b in edges:
        proper = system.gate(*([checked, paint[a][x], paint[b][y]] for x in range(colours)
                               for y in range(colours) if x != y))
        checked = system.fact()
        system.actor(RUNNING, adding(0, 1, proper, checked))
    system.goals.append(checked)
    return system


def wheel(spokes, rng=None):
    names = rng.sample(range(spokes + 1), spokes + 1) if rng else range(spokes + 1)
    edges = [(names[v], names[w]) for v in range(spokes) for w in (spokes, (v + 1) % spokes)]
    return add_colouring(System(), rng.sample(edges, len(edges)) if rng else edges, 3)


def add_clique(system, size):
    """One colour short: out of reach, and slow to refute."""
    return add_colouring(system, [(a, b) for a in range(size) for b in range(a)], size - 1)


def chain(kind, length):
    system = System()
    facts = [ALWAYS] + [system.fact() for _ in range(length)]
    for i in reversed(range(length)):
        system.actor(kind, adding(0, 1, facts[i]), adding(1, 2, ALWAYS, facts[i + 1]))
    system.goals = [facts[-1]]
    return system


def fan(width, one_goal):
    """One flooded fact enables `width` more."""
    system = System()
    root = system.fact()
    system.actor(FLOOD, adding(0, 1, ALWAYS, root))
    facts = [system.fact() for _ in range(width)]
    for fact in facts:
        system.actor(FLOOD, adding(0, 1, root, fact))
    system.goals = [system.gate(facts)] if one_goal else facts
    return system


def stages(count, width):
    """Needs one optional actor from each of `count` stages, which have `width` each."""
    system = System()
    done = ALWAYS
    for _ in range(count):
        marks = [system.fact() for _ in range(width)]
        for mark in marks:
            system.actor(OPTIONAL, adding(0, 1, system.gate([done, -mark]), mark))
        done = system.gate(*([mark] for mark in marks))
    system.goals = [done]
    return system
