/*
 * Demand: the rows that a goal reads matter, so do the instances that can add them, and so do the
 * rows that those read, under negation too. An instance outside this closure adds no row that
 * matters, so leaving it out of an execution changes nothing for the goals.
 */
#include "postgres.h"

#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "delta/tombstones.h"
#include "encode/envelope/producer.h"
#include "encode/ground/grounding.h"

Predicate *
grounding_need(const Grounding *grounding, const Predicate *table)
{
	foreach_ptr (Scanned, scanned, grounding->envelope->encoder->logs)
		if (scanned->predicate == table)
			return list_nth(grounding->needs, foreach_current_index(scanned));
	elog(ERROR, "relation %s is not in the slice", table->name);
}

static List *
member_row(const InstanceSet *set, const InstanceTerms *instance)
{
	List *row = NIL;

	if (set->starter == NULL)
		row = list_make2(
			instance_id(instance),
			term_from_sql("$1::text", list_make1(list_nth(instance->terms,
		                                                  set->encoded->net->place_column - 1))));
	foreach_member (column, set->inputs)
		row = lappend(row, list_nth(instance->terms, column - 1));
	return row;
}

static Bitmapset *
instance_set_inputs(Grounding *grounding, const EncodedNet *encoded, const Process *starter)
{
	Encoder *encoder = grounding->envelope->encoder;
	Bitmapset *inputs = bms_copy(encoded->inputs);

	foreach_ptr (Scanned, scanned, encoder->logs)
		foreach_ptr (Insert, insert, inserts_seen_in(encoder, scanned))
			foreach_ptr (Rule, rule,
			             insert->encoded == encoded && insert->of_instance
			                 ? insert_rules(insert, scanned,
			                                envelope_projection(grounding->envelope, scanned))
			                 : NIL)
				inputs = bms_join(inputs, inputs_mentioned(encoded, rule));
	if (starter != NULL && starter->time_column != InvalidAttrNumber)
		inputs = bms_add_member(inputs, starter->time_column);
	return starter ? bms_del_member(inputs, encoded->net->place_column) : inputs;
}

static InstanceSet *
instance_set_create(Grounding *grounding, EncodedNet *encoded, Process *starter)
{
	InstanceSet *set = palloc(sizeof(InstanceSet));

	*set = (InstanceSet){encoded, starter, instance_set_inputs(grounding, encoded, starter), NULL};

	InstanceTerms *sample =
		starter ? instance_new(encoded, starter, set->inputs) : instance_running(encoded);
	int column = starter ? 0 : 2;

	set->instances = predicate_over_terms(
		psprintf("%s_%s", starter ? "new" : "running", encoded->input->predicate->name),
		member_row(set, sample));
	set->instances->pinned = true;
	set->instances->verbatim = starter == NULL;
	if (starter == NULL)
	{
		set->instances->columns[0].name = "instance id";
		set->instances->columns[1].name = "instance place";
	}
	foreach_member (input, set->inputs)
		set->instances->columns[column++].name = encoded->input->predicate->columns[input - 1].name;
	return set;
}

InstanceTerms *
instance_set_member(const InstanceSet *set)
{
	InstanceTerms *instance = palloc(sizeof(InstanceTerms));
	Atom *member = atom_make(set->instances, VERSION_NOW);
	Net *net = set->encoded->net;
	List *terms = terms_unknown(atom_variables(set->encoded->input));
	int column = set->starter ? 0 : 2;

	if (set->starter != NULL)
		lfirst(list_nth_cell(terms, net->place_column - 1)) =
			term_null_like(list_nth(terms, net->place_column - 1));
	foreach_member (input, set->inputs)
		lfirst(list_nth_cell(terms, input - 1)) = term_variable(member, ++column);
	*instance = (InstanceTerms){set->encoded, set->starter, list_make1(member), terms,
	                            formula_constant(true)};
	return instance;
}

/* The rule's row as one of the needed rows, which become its head. */
static Rule *
where_needed(const Grounding *grounding, const Scanned *scanned, const Rule *rule)
{
	Atom *needed = atom_make(grounding_need(grounding, scanned->predicate), VERSION_NOW);
	Rule *joined =
		rule_with(rule, lappend(list_copy(rule->atoms), needed),
	              formula_and(rule->where, formula_identical(atom_variables(needed), rule->head)));

	joined->head = atom_variables(needed);
	return joined;
}

List *
needed_effects(Grounding *grounding, const InstanceTerms *instance, const Insert *insert,
               const Scanned *scanned)
{
	List *effects = NIL;

	foreach_ptr (Rule, rule,
	             insert_rules(insert, scanned, envelope_projection(grounding->envelope, scanned)))
	{
		Rule *own =
			rule_copy(rule_make(rule->head, rule->atoms, rule->where), instance_bindings(instance));

		own->atoms = list_concat_copy(instance->atoms, own->atoms);
		effects = lappend(effects, where_needed(grounding, scanned, own));
	}
	return effects;
}

static void
demand_for_rule(Grounding *grounding, const Rule *rule)
{
	foreach_ptr (Rule, reading, readings_of(rule))
	{
		const Atom *atom = linitial(reading->atoms);
		Predicate *need = grounding_need(grounding, atom->predicate);

		reading->head = atom_variables(atom_retarget(atom, need, VERSION_NOW));
		predicate_add_rule(need, envelope_cover(grounding->envelope, reading));
	}
}

static void
demand_for_instance_set(Grounding *grounding, const InstanceSet *set)
{
	Encoder *encoder = grounding->envelope->encoder;
	InstanceTerms *instance = instance_set_member(set);

	foreach_member (number, set->encoded->transitions)
		demand_for_rule(grounding, rule_make(NIL, instance->atoms,
		                                     formula_copy(set->encoded->enabled[number],
		                                                  instance_bindings(instance))));
	foreach_ptr (Scanned, scanned, encoder->logs)
		foreach_ptr (Insert, insert, inserts_seen_in(encoder, scanned))
			if (insert->encoded == set->encoded)
				foreach_ptr (Rule, effect, needed_effects(grounding, instance, insert, scanned))
					demand_for_rule(grounding, effect);
}

static InstanceSet *
instance_set_of(const Grounding *grounding, const InstanceTerms *instance)
{
	foreach_ptr (InstanceSet, set, grounding->instance_sets)
		if (set->encoded == instance->encoded && set->starter == instance->starter)
			return set;
	elog(ERROR, "an instance belongs to no instance set");
}

static void
add_instances(Grounding *grounding, const Scanned *scanned)
{
	Envelope *envelope = grounding->envelope;

	foreach_ptr (Writer, writer, writers_of(envelope->encoder, scanned, true))
		foreach_ptr (
			Producer, producer,
			writer->starter && grounding->new_instances == NEW_INSTANCES_NONE
				? NIL
				: writer_producers(writer, scanned, envelope_projection(envelope, scanned)))
		{
			InstanceSet *set = instance_set_of(grounding, producer->instance);
			Rule *rule = where_needed(grounding, scanned, producer->rule);
			Formula *path = producer_path(producer, set->encoded->enabled, &envelope->allowance);

			/* The search follows a running instance's path itself; a new one's inputs are bound on
			 * it. */
			if (set->starter == NULL)
				path = envelope_assume(envelope, path);
			rule = rule_make(member_row(set, producer->instance), rule->atoms,
			                 formula_and(rule->where, path));

			/* An input that has no bearing on which written rows are needed may be any that will
			 * do. */
			if (set->starter != NULL)
				rule->examples = head_positions_apart_from(
					rule_with(rule, rule->atoms,
				              formula_at_any_time(envelope->encoder->translator, rule->where)),
					formula_changes);
			predicate_add_rule(set->instances, envelope_cover(envelope, rule));
		}
}

static bool
reads_inexact(const Grounding *grounding, const Rule *rule)
{
	foreach_ptr (Atom, atom, rule_all_atoms(rule))
		if (atom_changes(atom) && !list_member_ptr(grounding->exact, atom->predicate))
			return true;
	return false;
}

static bool
new_instances_can_run(const Insert *insert)
{
	foreach_ptr (Process, starter, encoded_starters(insert->encoded))
		if (insert->transition == NULL ||
		    bms_is_member(insert->transition->from,
		                  places_following(insert->encoded->net, insert->encoded->transitions,
		                                   bms_make_singleton(starter->start))))
			return true;
	return false;
}

/* Whether the ground system adds to the relation just the rows that the same steps really would. */
static bool
is_written_exactly(Grounding *grounding, const Scanned *scanned)
{
	if (has_history(scanned))
		return false;
	foreach_ptr (Insert, insert,
	             grounding->new_instances == NEW_INSTANCES_BOUNDED
	                 ? NIL
	                 : inserts_seen_in(grounding->envelope->encoder, scanned))
	{
		if (insert->may_self_collide ||
		    (grounding->new_instances == NEW_INSTANCES_FLOOD && new_instances_can_run(insert)))
			return false;
		foreach_ptr (
			Rule, rule,
			insert_rules(insert, scanned, envelope_projection(grounding->envelope, scanned)))
			if (formula_has_unknown(rule->where) || reads_inexact(grounding, rule))
				return false;
	}
	return true;
}

static void
find_exact_relations(Grounding *grounding)
{
	List *changing = grounding->envelope->encoder->logs;

	foreach_ptr (Scanned, scanned, changing)
		grounding->exact = lappend(grounding->exact, scanned->predicate);
	for (int before = -1; before != list_length(grounding->exact);)
	{
		before = list_length(grounding->exact);
		foreach_ptr (Scanned, scanned, changing)
			if (list_member_ptr(grounding->exact, scanned->predicate) &&
			    !is_written_exactly(grounding, scanned))
				grounding->exact = list_delete_ptr(grounding->exact, scanned->predicate);
	}
}

static Predicate *
need_create(Grounding *grounding, const Scanned *scanned, bool targeted)
{
	Predicate *need = predicate_like_table(
		"needed", scanned->predicate, envelope_projection(grounding->envelope, scanned)->columns);

	need->pinned = true;
	need->verbatim = grounding->new_instances != NEW_INSTANCES_BOUNDED &&
	                 list_member_ptr(grounding->exact, scanned->predicate);
	if (!targeted)
	{
		Atom *added = atom_make(envelope_added(grounding->envelope, scanned), VERSION_NOW);

		predicate_add_rule(
			need, rule_make(atom_variables(added), list_make1(added), formula_constant(true)));
	}
	return need;
}

Grounding *
grounding_instances(Encoder *encoder, List *goals, NewInstances new_instances, bool targeted)
{
	Grounding *grounding = palloc0(sizeof(Grounding));

	grounding->envelope = envelope_create(encoder, goals, DEPTH_FULL);
	grounding->new_instances = new_instances;
	find_exact_relations(grounding);
	foreach_ptr (Scanned, scanned, encoder->logs)
		grounding->needs = lappend(grounding->needs, need_create(grounding, scanned, targeted));
	foreach_ptr (EncodedNet, encoded, encoder->nets)
		foreach_ptr (
			Process, starter,
			lcons(NULL, new_instances == NEW_INSTANCES_NONE ? NIL : encoded_starters(encoded)))
			grounding->instance_sets =
				lappend(grounding->instance_sets, instance_set_create(grounding, encoded, starter));
	foreach_ptr (Scanned, scanned, encoder->logs)
		add_instances(grounding, scanned);
	foreach_ptr (Rule, goal, targeted ? goals : NIL)
		demand_for_rule(grounding, goal);
	foreach_ptr (InstanceSet, set, targeted ? grounding->instance_sets : NIL)
		demand_for_instance_set(grounding, set);
	return grounding;
}
