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
#include "encode/envelope/producer.h"
#include "encode/ground/grounding.h"

Predicate *
system_need(const System *system, const Predicate *table)
{
	foreach_ptr (Scanned, scanned, system->envelope->encoder->slice->moving)
		if (scanned->predicate == table)
			return list_nth(system->needs, foreach_current_index(scanned));
	elog(ERROR, "relation %s is not in the slice", table->name);
}

static List *
actor_row(const Troupe *troupe, const Instance *instance)
{
	List *row = NIL;

	if (troupe->starter == NULL)
		row = list_make2(
			instance_id(instance),
			term_from_sql("$1::text", list_make1(list_nth(instance->terms,
		                                                  troupe->frame->net->place_column - 1))));
	foreach_member (column, troupe->inputs)
		row = lappend(row, list_nth(instance->terms, column - 1));
	return row;
}

static Bitmapset *
troupe_inputs(System *system, const Frame *frame, const Process *starter)
{
	Net *net = frame->net;
	Bitmapset *inputs = bms_copy(frame->inputs);

	foreach_ptr (Scanned, scanned, system->envelope->encoder->slice->moving)
		if (scanned->net == net)
			inputs = bms_add_member(
				bms_add_members(inputs, envelope_live_columns(system->envelope, scanned)),
				net->place_column);
	inputs = bms_del_member(inputs, net->desc->natts + 1);
	return starter ? bms_del_member(bms_add_member(inputs, starter->time_column), net->place_column)
	               : inputs;
}

static Troupe *
troupe_create(System *system, Frame *frame, Process *starter)
{
	Troupe *troupe = palloc(sizeof(Troupe));

	*troupe = (Troupe){frame, starter, troupe_inputs(system, frame, starter), NULL};

	Instance *sample =
		starter ? instance_new(frame, starter, troupe->inputs) : instance_running(frame);
	int column = starter ? 0 : 2;

	troupe->actors = predicate_over_terms(
		psprintf("%s_%s", starter ? "new" : "running", frame->stand_in->predicate->name),
		actor_row(troupe, sample));
	troupe->actors->pinned = true;
	troupe->actors->verbatim = starter == NULL;
	if (starter == NULL)
	{
		troupe->actors->columns[0].name = "instance id";
		troupe->actors->columns[1].name = "instance place";
	}
	foreach_member (input, troupe->inputs)
		troupe->actors->columns[column++].name =
			frame->stand_in->predicate->columns[input - 1].name;
	return troupe;
}

Instance *
troupe_instance(const Troupe *troupe)
{
	Instance *instance = palloc(sizeof(Instance));
	Atom *actor = atom_make(troupe->actors, VERSION_NOW);
	Net *net = troupe->frame->net;
	List *terms = terms_unknown(atom_variables(troupe->frame->stand_in));
	int column = troupe->starter ? 0 : 2;

	if (troupe->starter != NULL)
		lfirst(list_nth_cell(terms, net->place_column - 1)) =
			term_null_like(list_nth(terms, net->place_column - 1));
	foreach_member (input, troupe->inputs)
		lfirst(list_nth_cell(terms, input - 1)) = term_variable(actor, ++column);
	*instance = (Instance){troupe->frame, troupe->starter, list_make1(actor), terms,
	                       formula_constant(true)};
	return instance;
}

/* The rule's row as one of the needed rows, which become its head. */
static Rule *
where_needed(const System *system, const Scanned *scanned, const Rule *rule)
{
	Atom *needed = atom_make(system_need(system, scanned->predicate), VERSION_NOW);
	Rule *joined =
		rule_with(rule, lappend(list_copy(rule->atoms), needed),
	              formula_and(rule->where, formula_identical(atom_variables(needed), rule->head)));

	joined->head = atom_variables(needed);
	return joined;
}

List *
needed_effects(System *system, const Instance *actor, const Insert *insert, const Scanned *scanned)
{
	List *effects = NIL;

	foreach_ptr (Rule, rule,
	             insert_rules(insert, scanned, envelope_live_columns(system->envelope, scanned)))
	{
		Rule *own = rule_copy(rule, instance_bindings(actor));

		own->atoms = list_concat_copy(actor->atoms, own->atoms);
		effects = lappend(effects, where_needed(system, scanned, own));
	}
	return effects;
}

static void
demand_for_rule(System *system, const Rule *rule)
{
	foreach_ptr (Rule, reading, readings_of(rule))
	{
		const Atom *atom = linitial(reading->atoms);
		Predicate *need = system_need(system, atom->predicate);

		reading->head = atom_variables(atom_retarget(atom, need, VERSION_NOW));
		predicate_add_rule(need, envelope_cover(system->envelope, reading));
	}
}

static void
demand_for_troupe(System *system, const Troupe *troupe)
{
	Encoder *encoder = system->envelope->encoder;
	Instance *actor = troupe_instance(troupe);

	foreach_member (number, troupe->frame->transitions)
		demand_for_rule(system, rule_make(NIL, actor->atoms,
		                                  formula_copy(troupe->frame->enabled[number],
		                                               instance_bindings(actor))));
	foreach_ptr (Scanned, scanned, encoder->slice->moving)
		foreach_ptr (Insert, insert, inserts_seen_in(encoder, scanned))
			if (insert->frame == troupe->frame)
				foreach_ptr (Rule, effect, needed_effects(system, actor, insert, scanned))
					demand_for_rule(system, effect);
}

static Troupe *
troupe_of(const System *system, const Instance *instance)
{
	foreach_ptr (Troupe, troupe, system->troupes)
		if (troupe->frame == instance->frame && troupe->starter == instance->starter)
			return troupe;
	elog(ERROR, "an instance belongs to no troupe");
}

static void
add_actors(System *system, const Scanned *scanned)
{
	Envelope *envelope = system->envelope;

	foreach_ptr (Writer, writer, writers_of(envelope->encoder, scanned, true))
		foreach_ptr (Producer, producer,
		             writer_producers(writer, scanned, envelope_live_columns(envelope, scanned)))
		{
			Troupe *troupe = troupe_of(system, producer->instance);
			Rule *rule = where_needed(system, scanned, producer->rule);
			Formula *path = producer_path(producer, troupe->frame->enabled, &envelope->allowance);

			/* The search follows a running instance's path itself; a new one's inputs are bound on
			 * it. */
			if (troupe->starter == NULL)
				path = envelope_assume(envelope, path);
			rule = rule_make(actor_row(troupe, producer->instance), rule->atoms,
			                 formula_and(rule->where, path));

			/* An input that has no bearing on which written rows are needed may be any that will
			 * do. */
			if (troupe->starter != NULL)
				rule->examples = head_positions_apart_from(
					rule_with(rule, rule->atoms,
				              formula_at_any_time(envelope->encoder->translator, rule->where)),
					formula_moves);
			predicate_add_rule(troupe->actors, envelope_cover(envelope, rule));
		}
}

static bool
reads_inexact(const System *system, const Rule *rule)
{
	foreach_ptr (Atom, atom, rule_all_atoms(rule))
		if (atom_moves(atom) && !list_member_ptr(system->exact, atom->predicate))
			return true;
	return false;
}

static bool
newcomers_can_run(const Insert *insert)
{
	foreach_ptr (Process, starter, frame_starters(insert->frame))
		if (bms_is_member(insert->transition->from,
		                  places_following(insert->frame->net, insert->frame->transitions,
		                                   bms_make_singleton(starter->start))))
			return true;
	return false;
}

/* Whether the ground system adds to the relation just the rows that the same steps really would. */
static bool
is_written_exactly(System *system, const Scanned *scanned)
{
	if (scanned->net != NULL)
		return false;
	foreach_ptr (Insert, insert,
	             system->newcomers == NEWCOMERS_BOUNDED
	                 ? NIL
	                 : inserts_seen_in(system->envelope->encoder, scanned))
	{
		if (insert->may_self_collide || newcomers_can_run(insert))
			return false;
		foreach_ptr (
			Rule, rule,
			insert_rules(insert, scanned, envelope_live_columns(system->envelope, scanned)))
			if (formula_has_unknown(rule->where) || reads_inexact(system, rule))
				return false;
	}
	return true;
}

static void
find_exact_relations(System *system)
{
	List *moving = system->envelope->encoder->slice->moving;

	foreach_ptr (Scanned, scanned, moving)
		system->exact = lappend(system->exact, scanned->predicate);
	for (int before = -1; before != list_length(system->exact);)
	{
		before = list_length(system->exact);
		foreach_ptr (Scanned, scanned, moving)
			if (list_member_ptr(system->exact, scanned->predicate) &&
			    !is_written_exactly(system, scanned))
				system->exact = list_delete_ptr(system->exact, scanned->predicate);
	}
}

static Predicate *
need_create(System *system, const Scanned *scanned, bool targeted)
{
	Predicate *need = predicate_like_table("needed", scanned->predicate,
	                                       envelope_live_columns(system->envelope, scanned));

	need->pinned = true;
	need->verbatim =
		system->newcomers == NEWCOMERS_FLOOD && list_member_ptr(system->exact, scanned->predicate);
	if (!targeted)
	{
		Atom *added = atom_make(envelope_added(system->envelope, scanned), VERSION_NOW);

		predicate_add_rule(
			need, rule_make(atom_variables(added), list_make1(added), formula_constant(true)));
	}
	return need;
}

System *
system_actors(Encoder *encoder, List *goals, Newcomers newcomers, bool targeted)
{
	System *system = palloc0(sizeof(System));

	system->envelope = envelope_create(encoder, goals, DEPTH_FULL);
	system->newcomers = newcomers;
	find_exact_relations(system);
	foreach_ptr (Scanned, scanned, encoder->slice->moving)
		system->needs = lappend(system->needs, need_create(system, scanned, targeted));
	foreach_ptr (Frame, frame, encoder->frames)
		foreach_ptr (Process, starter, lcons(NULL, frame_starters(frame)))
			system->troupes = lappend(system->troupes, troupe_create(system, frame, starter));
	foreach_ptr (Scanned, scanned, encoder->slice->moving)
		add_actors(system, scanned);
	foreach_ptr (Rule, goal, targeted ? goals : NIL)
		demand_for_rule(system, goal);
	foreach_ptr (Troupe, troupe, targeted ? system->troupes : NIL)
		demand_for_troupe(system, troupe);
	return system;
}
