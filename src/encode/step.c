/* Starts, transitions and change rules: what each reads as its input, and what it writes. */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "delta/tombstones.h"
#include "encode/step.h"

/* An instance's own row, with what the step's writes have done to it so far. */
typedef struct OwnRow
{
	Atom *atom; /* the row as the step begins; NULL for a constant input */
	RowBuilder builder;
	List *columns; /* those that have been set */
	bool deleted;
} OwnRow;

static StepTerms *
step_begin(EncodedNet *encoded, Transition *transition, Process *starter)
{
	StepTerms *step = palloc0(sizeof(StepTerms));

	*step = (StepTerms){.encoded = encoded,
	                    .transition = transition,
	                    .starter = starter,
	                    .enabled = formula_constant(true)};
	step->clock =
		open_value(step, OPEN_CLOCK, (Column){"now", TIMESTAMPTZOID, -1, InvalidOid, true});

	/* The budget is for each step: a large model is not a runaway translation. */
	encoded->encoder->translator->work = 0;
	return step;
}

static Scanned *
own_relation(const EncodedNet *encoded)
{
	return translator_scan(encoded->encoder->translator, encoded->net->relid, true);
}

static List *
with_place(const Net *net, List *row, int place)
{
	row = list_truncate(list_copy(row), net->desc->natts);
	lfirst(list_nth_cell(row, net->place_column - 1)) = place_value(net, place);
	return row;
}

static Formula *
condition_of(StepTerms *step)
{
	Query *condition = transition_action(step->transition)->condition;
	Formula *holds = condition ? translate_condition(step->encoded->encoder->translator, condition,
	                                                 step->parameters)
	                           : formula_constant(true);

	step->encoded->has_negation |= formula_negates_changes(holds);
	return holds;
}

/* Any value that the column's type allows, or NULL for a dropped column. */
static Expr *
chosen_value(StepTerms *step, const Scanned *scanned, TupleDesc desc, int column)
{
	Column shape = scanned->predicate->columns[column - 1];

	if (shape.name == NULL)
		return NULL;
	shape.not_null = TupleDescAttr(desc, column - 1)->attnotnull;

	Expr *value = open_value(step, OPEN_OTHER, shape);

	((OpenValue *) llast(step->open_values))->constraints =
		translate_domain(step->encoded->encoder->translator, shape.type, value);
	return value;
}

/* A new instance has any input, at the start place, with an unused id. */
static void
choose_new_instance(RowBuilder *builder)
{
	StepTerms *step = builder->step;
	const Process *starter = step->starter;
	const Net *net = starter->net;

	for (int column = 1; column <= net->desc->natts; column++)
		step->named = lappend(step->named, chosen_value(step, builder->scanned, net->desc, column));
	builder->row = bms_is_member(net->place_column, builder->effects.columns)
	                   ? step->named
	                   : with_place(net, step->named, starter->start);
	if (!bms_is_member(net->id_column, builder->effects.columns))
		row_add_constraint(
			builder, id_is_unused(step->encoded, list_nth(step->named, net->id_column - 1)), false);
	if (starter->time_column == InvalidAttrNumber ||
	    bms_is_member(starter->time_column, builder->effects.columns))
		return;
	step->stamp = list_nth(step->named, starter->time_column - 1);
	row_add_constraint(builder, start_time_is_allowed(step->encoded->encoder, starter, step->stamp),
	                   false);
}

void
encode_start(EncodedNet *encoded, Process *starter)
{
	StepTerms *step = step_begin(encoded, NULL, starter);
	RowBuilder builder = row_builder(step, encoded->net->relid, CMD_INSERT, NULL);

	step->position = PG_INT16_MAX;
	if (encoded->constant_input)
		builder.row =
			with_place(encoded->net, scanned_row(builder.scanned, encoded->input), starter->start);
	else
		choose_new_instance(&builder);

	Insert *insert = insert_begin(step, encoded->net->relid, CMD_INSERT);

	insert->single_row = true;
	add_inserted_row(insert, &builder);
}

static bool
is_id_test(const Formula *test, Expr *id, Expr *own_id)
{
	Comparison equality;

	if (test->kind != FORMULA_TEST || !comparison_of(test->test, &equality) ||
	    equality.relationship != IS_EQUAL)
		return false;

	List *sides = list_make2(term_strip_relabel(equality.left), term_strip_relabel(equality.right));

	return list_member(sides, id) && list_member(sides, own_id);
}

/* The source of an UPDATE or DELETE of just WHERE id = input.id; NULL for any other write. */
static Rule *
own_row_source(StepTerms *step, const Write *write)
{
	const Net *net = step->encoded->net;
	List *sources = write->command != CMD_INSERT && write->target == net->relid
	                    ? rows_changed_by(step, write, step->parameters)
	                    : NIL;
	Rule *source = list_length(sources) == 1 ? linitial(sources) : NULL;

	return source != NULL && list_length(source->atoms) == 1 &&
	               is_id_test(source->where, term_variable(linitial(source->atoms), net->id_column),
	                          list_nth(step->parameters, net->id_column - 1))
	           ? source
	           : NULL;
}

static bool
may_change_rows_of(const Write *write, Oid relid)
{
	List *writes = list_make1(unconstify(Write *, write->on_conflict ? write->on_conflict : write));

	foreach_ptr (Write, outline, outlines_with_cascades(writes))
		if (tables_share_rows(outline->target, relid))
			return true;
	return false;
}

static void
apply_to_own_row(OwnRow *own, const Write *write, const Rule *source)
{
	List *values = (List *) term_substitute(
		(Expr *) source->head,
		list_make1(binding_make(linitial(source->atoms), own->builder.row, NULL)));

	own->deleted |= write->command == CMD_DELETE;
	own->columns = list_concat_unique_int(own->columns, write->columns);
	row_fill_updated(&own->builder, own->builder.row, write->columns, values);
}

/*
 * Writes to the instance's own row are one change with its move, so that the row never seems to be
 * at the new place without them. False if some other write may change the row in between.
 */
static bool
follow_own_row(StepTerms *step, OwnRow *own)
{
	foreach_ptr (Write, write, transition_action(step->transition)->writes)
	{
		if (!list_member_ptr(step->encoded->encoder->slice->writes, write) ||
		    !may_change_rows_of(write, step->encoded->net->relid))
			continue;

		Rule *source = own_row_source(step, write);

		if (source == NULL && (write->command != CMD_INSERT || write->on_conflict || own->deleted))
			return false;
		if (source != NULL && !own->deleted)
			apply_to_own_row(own, write, source);
	}
	return true;
}

/* The version that has the instance's id when the writes are done. */
static OwnRow
own_row_looked_up(StepTerms *step)
{
	const Net *net = step->encoded->net;
	OwnRow own = {.atom = atom_make(own_relation(step->encoded)->predicate, VERSION_CURRENT)};
	Formula *same_id = formula_same(term_variable(own.atom, net->id_column),
	                                list_nth(step->parameters, net->id_column - 1));

	own.builder =
		row_builder(step, net->relid, CMD_UPDATE, rule_make(NIL, list_make1(own.atom), same_id));
	own.builder.row = scanned_row(own.builder.scanned, own.atom);
	return own;
}

static void
encode_move(StepTerms *step, OwnRow *own, List *before)
{
	const Net *net = step->encoded->net;
	List *place = list_make1_int(net->place_column);

	step->position = PG_INT16_MAX;
	if (own->deleted)
	{
		add_deleted_row(&own->builder, own->atom);
		return;
	}
	row_fill_updated(&own->builder, own->builder.row, place,
	                 list_make1(place_value(net, step->transition->to)));
	add_updated_row(&own->builder, own->atom, before, list_concat(place, own->columns));
}

static bool
writes_read_own_relation(StepTerms *step)
{
	Translator *translator = step->encoded->encoder->translator;

	foreach_ptr (Write, write, transition_action(step->transition)->writes)
		for (const Write *part = write; part != NULL; part = part->on_conflict)
		{
			Rule *own = own_row_source(step, write);

			foreach_ptr (TableRead, read,
			             dependencies_of((Node *) part->source, translator->kept_views)->reads)
				if (tables_share_rows(read->relid, step->encoded->net->relid) &&
				    (own == NULL || term_has_unknown((Expr *) own->head)))
					return true;
		}
	return false;
}

/* Returns where it is known that none of them raises an error. */
static Formula *
encode_writes(StepTerms *step, bool skip_own_row)
{
	List *succeed = NIL;

	foreach_ptr (Write, write, transition_action(step->transition)->writes)
	{
		step->position = foreach_current_index(write);
		if (!list_member_ptr(step->encoded->encoder->slice->writes, write))
			step_may_fail(step);
		else if (!(skip_own_row && own_row_source(step, write) != NULL))
			succeed = lappend(succeed, encode_write(step, write));
	}
	return formula_all(succeed);
}

static void
encode_step_with_lookup(StepTerms *step)
{
	const Net *net = step->encoded->net;
	Scanned *scanned = own_relation(step->encoded);
	OwnRow own = {.atom = atom_make(scanned->predicate, VERSION_CURRENT)};
	List *input = scanned_row(scanned, own.atom);

	step->atoms = list_make1(own.atom);
	step->named = list_make1(id_as_text(net, input));
	step->parameters = lappend(with_place(net, input, step->transition->from), step->clock);
	step->enabled = formula_and(place_is_one_of(net, term_variable(own.atom, net->place_column),
	                                            bms_make_singleton(step->transition->from)),
	                            condition_of(step));
	own.builder = row_builder(step, net->relid, CMD_UPDATE, NULL);
	own.builder.row = input;

	bool followed = follow_own_row(step, &own);

	/* A version between two writes matters only to a write that can see it. */
	step->enabled = formula_and(step->enabled,
	                            encode_writes(step, followed && !writes_read_own_relation(step)));
	if (!followed)
		own = own_row_looked_up(step);
	encode_move(step, &own, scanned_row(scanned, own.atom));
}

/* The time of the step is chosen afresh wherever the path needs the condition. */
static Formula *
at_some_time(const StepTerms *step, Formula *condition)
{
	Atom *clock = ((OpenValue *) linitial(step->open_values))->atom;
	Formula *in_time = time_is_not_before(step->clock, step->encoded->encoder->as_of);

	return formula_and(
		formula_copy(formula_exists(list_make1(clock), formula_and(in_time, condition)), NIL),
		formula_unknown());
}

/* A step that would raise an error does not happen, so that is part of being enabled. */
static void
encode_step_on_path(StepTerms *step)
{
	EncodedNet *encoded = step->encoded;
	Transition *transition = step->transition;
	const Net *net = encoded->net;
	Scanned *scanned = own_relation(encoded);
	List *input = atom_variables(encoded->input);

	if (bms_is_member(net->place_column, transition_action(transition)->inputs))
		input = with_place(net, input, transition->from);
	step->parameters = lappend(list_truncate(input, net->desc->natts), step->clock);

	Formula *condition = condition_of(step);

	if (open_value_in(step, condition) != NULL)
	{
		step->enabled = condition;
		condition = at_some_time(step, condition);
	}
	encoded->enabled[transition->number] = formula_with_tombstones(
		encoded->encoder->translator, formula_and(condition, encode_writes(step, false)));
	if (!bms_is_member(net->place_column, scanned->varying) || transition->from == transition->to)
		return;

	OwnRow own = {.builder = row_builder(step, net->relid, CMD_UPDATE, NULL)};

	own.builder.row = with_place(net, scanned_row(scanned, encoded->input), transition->from);
	encode_move(step, &own, own.builder.row);
}

void
encode_transition(EncodedNet *encoded, Transition *transition)
{
	StepTerms *step = step_begin(encoded, transition, NULL);

	encoded->enabled[transition->number] = formula_constant(true);
	if (encoded->constant_input)
		encode_step_on_path(step);
	else
		encode_step_with_lookup(step);
}

/* The terms of the old row's key and of the chosen columns, by parameter number. */
static List *
inputs_of_change(const Write *write, List *old, List *chosen)
{
	List *named = NIL;

	for (int i = 0; i < 2 * list_length(old); i++)
		named = lappend(named, write->command != CMD_INSERT && list_member_int(write->key, i + 1)
		                           ? list_nth(old, i)
		                           : NULL);
	foreach_int (column, write->columns)
		lfirst(list_nth_cell(named, list_length(old) + column - 1)) =
			list_nth(chosen, foreach_current_index(column));
	return named;
}

/* The new row as the condition sees it. A trigger may then alter the row that is stored. */
static List *
row_before_triggers(const RowBuilder *builder)
{
	List *row = list_copy(builder->row);

	foreach_member (column, table_with_generated(builder->table, builder->effects.columns))
		lfirst(list_nth_cell(row, column - 1)) = NULL;
	return row;
}

void
encode_change_rule(EncodedNet *encoded, Transition *rule)
{
	StepTerms *step = step_begin(encoded, rule, rule->process);
	const Write *write = linitial(transition_action(rule)->writes);
	RowBuilder builder = row_builder(step, write->target, write->command, NULL);
	Atom *old = atom_make(builder.scanned->predicate, VERSION_CURRENT);
	List *old_row = scanned_row(builder.scanned, old);
	List *chosen = NIL;

	((OpenValue *) linitial(step->open_values))->constraints = formula_test(
		term_from_sql("$1 < $2", list_make2(step->clock, term_of_time(encoded->encoder->until))));
	foreach_int (column, write->columns)
		chosen = lappend(chosen, chosen_value(step, builder.scanned, builder.table->desc, column));
	if (write->command == CMD_INSERT)
		row_fill_new(&builder, write->columns, chosen);
	else
		row_fill_updated(&builder, old_row, write->columns, chosen);
	step->atoms = write->command == CMD_INSERT ? NIL : list_make1(old);
	step->named = inputs_of_change(write, old_row, chosen);
	step->parameters =
		lappend(list_concat_copy(old_row, row_before_triggers(&builder)), step->clock);
	step->enabled = condition_of(step);
	encoded->enabled[rule->number] = formula_constant(true);
	if (write->command == CMD_DELETE)
		add_deleted_row(&builder, old);
	else if (write->command == CMD_UPDATE)
		add_updated_row(&builder, old, old_row, write->columns);
	else
	{
		Insert *insert = insert_begin(step, write->target, CMD_INSERT);

		row_add_checks(&builder, NULL);
		row_add_keys(&builder, insert, true);
		add_inserted_row(insert, &builder);
	}
}
