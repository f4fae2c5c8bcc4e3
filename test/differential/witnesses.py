"""What a witness must be, whichever executor replays it."""

from server import Failure


class IllegalStep(Exception):
    pass


def describe(steps):
    return ", ".join(" ".join(filter(None, (s.process and f"{s.process}#{s.instance}",
                                            s.transition or ("starts" if s.process else "wait"),
                                            s.input)))
                     for s in steps)


def shortenings(steps):
    """The execution without one step, or without a run of one instance's steps."""
    for first, step in enumerate(steps):
        own = [i for i in range(first, len(steps))
               if (steps[i].process, steps[i].instance) == (step.process, step.instance)]
        for length in range(1, len(own) + 1 if step.process else 2):
            yield length, [s for i, s in enumerate(steps) if i not in own[:length]]


def check_witness(steps, changes_result):
    """changes_result(steps) replays from the present, and may raise IllegalStep."""
    try:
        if not changes_result(steps):
            raise Failure("witness changes nothing", describe(steps))
    except IllegalStep as problem:
        raise Failure("illegal witness", f"{problem}, in {describe(steps)}") from None
    for removed, shorter in shortenings(steps):
        try:
            if changes_result(shorter):
                raise Failure("superfluous step" if removed == 1 else "superfluous detour",
                              f"{describe(steps)}; enough: {describe(shorter)}")
        except IllegalStep:
            continue
