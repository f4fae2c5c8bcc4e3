/*
 * Late instances. One that adds no row that matters can be left out of any execution without
 * changing the result, so the instances that start earlier have the last word.
 */
#include "postgres.h"

#include "datalog/formula.h"
#include "delta/states.h"
#include "encode/envelope/late.h"
#include "encode/envelope/producer.h"
#include "encode/ground/grounding.h"

/* The reading with its first atom added by an instance that starts at the time or later. */
static void
add_late_writers(Envelope *envelope, Predicate *output, const Rule *reading, TimestampTz from)
{
	const Atom *atom = linitial(reading->atoms);
	Scanned *scanned = changing_relation(envelope->encoder->translator, atom->predicate);

	foreach_ptr (Writer, writer, writers_of(envelope->encoder, scanned, true))
		foreach_ptr (
			Producer, producer,
			writer->starter
				? writer_producers(writer, scanned, columns_read(reading, atom->predicate, atom))
				: NIL)
		{
			Rule *rule = rule_with_producer(reading, atom, producer);
			Expr *time = instance_start_time(producer->instance);
			Formula *path =
				producer_path(producer, producer->instance->encoded->enabled, &envelope->allowance);

			predicate_add_rule(
				output,
				envelope_cover(envelope,
			                   rule_make(list_make1(time), rule->atoms,
			                             formula_all(list_make3(time_is_not_before(time, from),
			                                                    rule->where, path)))));
		}
}

/* A reading of any row at all, for each table that a rule reads in a way that is not understood
 * too. */
static List *
readings_by_rules(Encoder *encoder)
{
	List *tables = NIL;
	List *readings = NIL;

	foreach_ptr (Scanned, scanned, encoder->slice->read_by_rules)
		tables = lappend(tables, scanned->predicate);
	foreach_ptr (EncodedNet, encoded, encoder->nets)
		foreach_ptr (Insert, insert, encoded->inserts)
			foreach_ptr (Rule, rule, insert->rules)
				foreach_ptr (Atom, atom, rule_all_atoms(rule))
					if (atom_changes(atom))
						tables = list_append_unique_ptr(tables, atom->predicate);
	foreach_ptr (Predicate, table, tables)
		readings = lappend(readings, rule_make(NIL, list_make1(atom_make(table, VERSION_ADDED)),
		                                       formula_constant(true)));
	return readings;
}

static void
add_late_instances(Encoder *encoder, Predicate *output, List *goals, TimestampTz from)
{
	foreach_ptr (InstanceSet, set,
	             grounding_instances(encoder, goals, NEW_INSTANCES_FLOOD, true)->instance_sets)
		if (set->starter != NULL)
		{
			InstanceTerms *instance = instance_set_member(set);
			Expr *time = instance_start_time(instance);

			/* An early instance is no example of a late one. */
			foreach_ptr (Rule, rule, set->instances->rules)
				rule->examples = NULL;

			predicate_add_rule(output, rule_make(list_make1(time), instance->atoms,
			                                     time_is_not_before(time, from)));
		}
}

Program *
late_program(Encoder *encoder, List *goals, TimestampTz from, Influence influence)
{
	Program *program = palloc0(sizeof(Program));
	Predicate *output = predicate_make(PREDICATE_DERIVED, "starts_late", 1);
	Envelope *envelope = envelope_create(encoder, goals, DEPTH_SHALLOW);
	List *readings = influence == INFLUENCE_ANY ? readings_by_rules(encoder) : NIL;

	output->columns[0].name = "start time";
	program->outputs = list_make1(output);
	if (influence == INFLUENCE_DEMANDED)
	{
		add_late_instances(encoder, output, goals, from);
		return program;
	}
	foreach_ptr (Rule, goal, goals)
		readings = list_concat(readings, readings_of(goal));
	foreach_ptr (Rule, reading, readings)
		add_late_writers(envelope, output, reading, from);
	return program;
}
