"""The meaning of a step, and of a sequence of them."""

import json

from logic import parse_time
from model import FIELDS, Instance
from witnesses import IllegalStep


def add_rows(database, table, rows):
    """Skips rows that are present or whose key is taken."""
    present = database[table.slot]
    if table.partly_keyed:
        taken = {row[:table.key] for row in present}
        rows = [row for row in rows if row[:table.key] not in taken]
    if present.issuperset(rows):
        return database
    return (*database[:table.slot], present.union(rows), *database[table.slot + 1:])


def traverse(database, instance, transition):
    """The database after the step, or None if the transition is not enabled."""
    if not transition.enabled(database, database, instance.fields, instance.time):
        return None
    for write in transition.writes:
        rows = write.full_select.rows(database, database, instance.fields, instance.time)
        database = add_rows(database, write.table, rows)
    return database


def start(model, number, text):
    process = model.processes[number]
    record = json.loads(text or "{}")
    values = [record.get(name) for name in (*FIELDS[:process.field_count], "started_at")]
    if process.closed:
        raise IllegalStep(f"{process.name} is closed")
    if not all(isinstance(value, str) for value in values):
        raise IllegalStep("an input is missing or NULL")
    time = parse_time(values.pop())
    if not model.as_of <= time < model.until:
        raise IllegalStep("the start time is outside [as_of, until)")
    return Instance(number, "start", tuple(values), time)


def replay(model, steps):
    """The database after the steps of a witness."""
    numbers = {process.name: number for number, process in enumerate(model.processes)}
    instances = {(i.process, str(id_)): i for id_, i in enumerate(model.instances, 1)}
    database = model.database
    for step in steps:
        if step.process not in numbers:
            raise IllegalStep(f"there is no process {step.process}")
        number = numbers[step.process]
        instance = instances.get((number, step.instance))
        if (instance is None) != (step.transition is None):
            raise IllegalStep(f"id {step.instance} is {'in use' if instance else 'unknown'}")
        if instance is None:
            instances[number, step.instance] = start(model, number, step.input)
            continue
        exits = model.processes[number].exits.get(instance.place, ())
        transition = next((t for t in exits if t.name == step.transition), None)
        database = transition and traverse(database, instance, transition)
        if database is None:
            raise IllegalStep(f"{step.transition} is not enabled for {step.instance}")
        instances[number, step.instance] = instance._replace(place=transition.target)
    return database
