/*
 * Late instances. One that adds no row that matters can be left out of any execution without
 * changing the result, so the instances that start earlier have the last word.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "encode/envelope/late.h"
#include "encode/envelope/producer.h"
#include "encode/ground/grounding.h"

static Formula *
starts_from(const Process *process, Expr *time, TimestampTz from)
{
	return formula_test(
		term_from_sql("$1 >= $2", list_make2(time, start_time_lower_bound(process, from))));
}

/* A start that is recorded as a date may happen at any time of that day. */
static TimestampTz
first_start_recorded(Expr *time, TimestampTz from)
{
	return term_base_type(time) == DATEOID && !TIMESTAMP_NOT_FINITE(from) ? from - USECS_PER_DAY + 1
	                                                                      : from;
}

static Expr *
known_or_null(Expr *time)
{
	return time && !term_has_unknown(time) ? time
	                                       : (Expr *) makeNullConst(TIMESTAMPTZOID, -1, InvalidOid);
}

static Rule *
late_rule(const Rule *rule, const Producer *producer, TimestampTz from, Influence influence)
{
	const Insert *insert = producer_insert(producer);
	List *terms = ((Note *) llast(rule->notes))->terms;
	Expr *clock = known_or_null(list_nth(terms, list_length(terms) - NOTE_TIMES));
	Expr *stamp = known_or_null(llast(terms));
	bool start_counts = influence != INFLUENCE_OF_STEP || insert->transition == NULL;
	Expr *start = !start_counts                     ? NULL
	              : insert->encoded->constant_input ? instance_start_time(producer->instance)
	              : term_is_always_null(stamp)      ? NULL
	                                                : stamp;
	Formula *is_late = start == NULL ? formula_constant(true)
	                                 : starts_from(producer->writer->starter, start,
	                                               influence == INFLUENCE_OF_STEP
	                                                   ? first_start_recorded(start, from)
	                                                   : from);

	Rule *late = rule_make(list_make2(known_or_null(start),
	                                  term_is_always_null(clock) && start != stamp ? stamp : clock),
	                       rule->atoms, formula_and(is_late, rule->where));

	late->source = producer->writer->starter;
	return late;
}

/* The rule with the atom added at the time or later; unless by any step, by a new instance. */
static void
add_late_writers(Envelope *envelope, Predicate *output, const Rule *rule, const Atom *atom,
                 TimestampTz from, Influence influence)
{
	Scanned *scanned = changing_relation(envelope->encoder->translator, atom->predicate);
	Projection projection = {.columns = columns_read(rule, atom->predicate, atom), .from = &from};

	foreach_ptr (Writer, writer, writers_of(envelope->encoder, scanned, true))
		foreach_ptr (Producer, producer,
		             writer->starter || influence == INFLUENCE_OF_STEP
		                 ? writer_producers(writer, scanned, &projection)
		                 : NIL)
		{
			Rule *late =
				late_rule(rule_with_producer(rule, atom, producer), producer, from, influence);
			Formula *path =
				producer_path(producer, producer->instance->encoded->enabled, &envelope->allowance);

			predicate_add_rule(output,
			                   envelope_cover(envelope, rule_with(late, late->atoms,
			                                                      formula_and(late->where, path))));
		}
}

/* A goal is about one changed row. Should it have none, it may hold at any time. */
static void
add_late_steps(Envelope *envelope, Predicate *output, const Rule *goal, TimestampTz from)
{
	bool has_added = false;

	foreach_ptr (Atom, atom, goal->atoms)
		if (atom->version == VERSION_ADDED)
		{
			add_late_writers(envelope, output, goal, atom, from, INFLUENCE_OF_STEP);
			has_added = true;
		}
	if (!has_added)
		predicate_add_rule(output, rule_make(list_make2(known_or_null(NULL), known_or_null(NULL)),
		                                     NIL, formula_constant(true)));
}

/* A reading of any row at all, for each table that a rule reads in a way that is not understood
 * too. */
static List *
readings_by_rules(Encoder *encoder)
{
	List *tables = NIL;
	List *readings = NIL;

	foreach_ptr (Scanned, scanned, encoder->slice->read_by_rules)
	{
		tables = lappend(tables, scanned->predicate);
		if (scanned_loses_rows(scanned))
			tables = lappend(tables, scanned->tombstones->predicate);
	}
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

			Rule *late =
				rule_make(list_make2(known_or_null(time), known_or_null(NULL)), instance->atoms,
			              time ? starts_from(set->starter, time, from) : formula_constant(true));

			late->source = set->starter;
			predicate_add_rule(output, late);
		}
}

Program *
late_program(Encoder *encoder, List *goals, TimestampTz from, Influence influence)
{
	Program *program = palloc0(sizeof(Program));
	Predicate *output = predicate_make(PREDICATE_DERIVED, "happens_late", 2);
	Envelope *envelope =
		envelope_create(encoder, goals, encoder->slice->has_updates ? DEPTH_FULL : DEPTH_SHALLOW);
	List *readings = influence == INFLUENCE_ANY ? readings_by_rules(encoder) : NIL;

	output->columns[0].name = "start time";
	output->columns[1].name = "step time";
	program->outputs = list_make1(output);
	if (influence == INFLUENCE_DEMANDED)
		add_late_instances(encoder, output, goals, from);
	else if (influence == INFLUENCE_OF_STEP)
		foreach_ptr (Rule, goal, goals)
			add_late_steps(envelope, output, goal, from);
	else
		foreach_ptr (Rule, goal, goals)
			readings = list_concat(readings, readings_of(goal));
	foreach_ptr (Rule, reading, readings)
		add_late_writers(envelope, output, reading, linitial(reading->atoms), from, influence);
	return program;
}
