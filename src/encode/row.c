/* The row that a write stores, as terms: defaults filled in, and constraints met. */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_sequence.h"
#include "catalog/pg_type.h"
#include "optimizer/optimizer.h"
#include "utils/syscache.h"

#include "datalog/comparison.h"
#include "datalog/domain/values.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "delta/tombstones.h"
#include "effects/clock.h"
#include "encode/step.h"

Expr *
open_value(StepTerms *step, OpenKind kind, Column column)
{
	OpenValue *open = palloc(sizeof(OpenValue));

	*open = (OpenValue){kind, atom_any(column), formula_constant(true)};
	step->open_values = lappend(step->open_values, open);
	return term_variable(open->atom, 1);
}

/* A serial before any other: a constraint that reads one is taken to be met. */
OpenValue *
open_value_in(const StepTerms *step, Formula *formula)
{
	OpenValue *found = NULL;

	foreach_ptr (OpenValue, open, step->open_values)
		if ((found == NULL || open->kind == OPEN_SERIAL) && formula_mentions(formula, open->atom))
			found = open;
	return found;
}

RowBuilder
row_builder(StepTerms *step, Oid target, CmdType command, const Rule *source)
{
	Encoder *encoder = step->encoded->encoder;
	RowBuilder builder = {.step = step,
	                      .translator = encoder->translator,
	                      .table = encoder_table(encoder, target),
	                      .scanned = translator_scan(encoder->translator, target, true),
	                      .atoms = source ? list_copy(source->atoms) : NIL,
	                      .conditions = source ? list_make1(source->where) : NIL};

	/* The slice has found out whether an instances view's triggers can be ignored. */
	if (!relation_is_view(target))
		builder.effects = side_effects_of(target, command);

	/* A trigger may skip the row. */
	if (builder.effects.reach != REACHES_NOTHING)
		builder.conditions = lappend(builder.conditions, formula_unknown());
	return builder;
}

static void
set_column(RowBuilder *builder, int column, Expr *term)
{
	const Column *shape = &builder->scanned->predicate->columns[column - 1];

	term = assigned_value(builder->translator, term, shape, &builder->checks);
	if (term_has_unknown(term))
	{
		Column any = *shape;

		any.not_null = false;
		builder->atoms = lappend(builder->atoms, atom_any(any));
		builder->conditions = lappend(builder->conditions, formula_unknown());
		term = term_variable(llast(builder->atoms), 1);
	}
	lfirst(list_nth_cell(builder->row, column - 1)) = term;
}

/* Not "after the last value": a transaction that is still open may hold an earlier one. */
static Formula *
within_sequence(Expr *value, Oid sequence)
{
	HeapTuple row = SearchSysCache1(SEQRELID, ObjectIdGetDatum(sequence));

	if (!HeapTupleIsValid(row))
		return formula_constant(true);

	int64 least = ((Form_pg_sequence) GETSTRUCT(row))->seqmin;

	ReleaseSysCache(row);
	return formula_test(term_from_sql(psprintf("$1 >= " INT64_FORMAT, least), list_make1(value)));
}

/* The default over the step's clock; NULL unless that is all that it depends on. */
static Expr *
default_at_clock(const RowBuilder *builder, const Default *fallback)
{
	Expr *value = fallback->kind == DEFAULT_SEQUENCE
	                  ? NULL
	                  : with_clock_replaced(fallback->expression, builder->step->clock);

	return value && !contain_mutable_functions((Node *) value) ? value : NULL;
}

static void
leave_default_open(RowBuilder *builder, int column, const Default *fallback)
{
	StepTerms *step = builder->step;
	OpenKind kind = fallback->kind == DEFAULT_SEQUENCE ? OPEN_SERIAL
	                : fallback->kind == DEFAULT_CLOCK  ? OPEN_STAMP
	                                                   : OPEN_OTHER;
	Expr *value = open_value(step, kind, builder->scanned->predicate->columns[column - 1]);

	if (kind == OPEN_OTHER && contain_volatile_functions((Node *) fallback->expression) &&
	    term_base_type(value) == UUIDOID)
		((OpenValue *) llast(step->open_values))->kind = OPEN_SERIAL;
	if (kind == OPEN_SERIAL && values_kind(term_base_type(value)) == VALUES_NUMBER)
		((OpenValue *) llast(step->open_values))->constraints =
			within_sequence(value, fallback->sequence);
	if (kind == OPEN_STAMP && step->stamp == NULL &&
	    values_kind(term_base_type(value)) == VALUES_MOMENT)
		step->stamp = value;
	lfirst(list_nth_cell(builder->row, column - 1)) = value;
	builder->is_always_new = true;
}

static void
set_default(RowBuilder *builder, int column)
{
	const Default *fallback = &builder->table->defaults[column - 1];
	Expr *at_clock =
		fallback->kind > DEFAULT_GENERATED ? default_at_clock(builder, fallback) : NULL;

	if (at_clock != NULL)
		set_column(builder, column, at_clock);
	else if (fallback->kind > DEFAULT_GENERATED)
		leave_default_open(builder, column, fallback);
	else
		set_column(builder, column,
		           translate_row_value(builder->translator, fallback->expression, builder->row));
}

static bool
column_exists(const RowBuilder *builder, int column)
{
	return builder->scanned->predicate->columns[column - 1].name != NULL;
}

/* Returns the columns that have been set, by the write or by a trigger. */
static Bitmapset *
set_given_columns(RowBuilder *builder, List *columns, List *values)
{
	Bitmapset *set = bms_copy(builder->effects.columns);

	foreach_int (column, columns)
	{
		set_column(builder, column, list_nth(values, foreach_current_index(column)));
		set = bms_add_member(set, column);
	}
	foreach_member (column, builder->effects.columns)
		if (column_exists(builder, column))
			set_column(builder, column,
			           term_unknown(builder->table->defaults[column - 1].expression, 0));
	return set;
}

/* A partition may have a formula of its own, which counts among the side effects. */
static void
generate_columns(RowBuilder *builder, const Bitmapset *columns)
{
	foreach_member (column, columns)
		if (builder->table->defaults[column - 1].kind == DEFAULT_GENERATED &&
		    column_exists(builder, column) && !bms_is_member(column, builder->effects.columns))
			set_default(builder, column);
}

void
row_fill_new(RowBuilder *builder, List *columns, List *values)
{
	Bitmapset *all = NULL;

	for (int column = 1; column <= builder->scanned->width; column++)
	{
		builder->row = lappend(builder->row, NULL);
		all = bms_add_member(all, column);
	}

	Bitmapset *set = set_given_columns(builder, columns, values);

	foreach_member (column, all)
		if (column_exists(builder, column) && !bms_is_member(column, set) &&
		    builder->table->defaults[column - 1].kind != DEFAULT_GENERATED)
			set_default(builder, column);
	generate_columns(builder, all);
}

void
row_fill_updated(RowBuilder *builder, List *old, List *columns, List *values)
{
	builder->row = list_copy(old);
	generate_columns(
		builder, table_with_generated(builder->table, set_given_columns(builder, columns, values)));
}

/*
 * A constraint on an open value is used only where that value is read. Without it the row may seem
 * to be written where it is really skipped, so nothing is sure of it then.
 */
void
row_add_constraint(RowBuilder *builder, Formula *constraint, bool skips_row)
{
	const OpenValue *open = open_value_in(builder->step, constraint);

	if (open != NULL)
		builder->deferred = lappend(
			builder->deferred,
			formula_at(formula_with_tombstones(builder->translator, constraint), VERSION_NOW));
	if (open != NULL && skips_row && open->kind != OPEN_SERIAL)
		builder->conditions = lappend(builder->conditions, formula_unknown());
	else if (open == NULL && skips_row)
		builder->conditions = lappend(builder->conditions, constraint);
	else if (open == NULL)
		builder->checks = lappend(builder->checks, constraint);
}

static bool
reads_any_column(Expr *check, const Bitmapset *columns)
{
	foreach_node (Var, var, pull_var_clause((Node *) check, 0))
		if (bms_is_member(Max(var->varattno, 0), columns))
			return true;
	return false;
}

/* For an UPDATE, only those on the changed columns: the row has met the others before. */
void
row_add_checks(RowBuilder *builder, const Bitmapset *changed)
{
	Encoder *encoder = builder->step->encoded->encoder;
	List *checks = builder->checks;
	List *references = NIL;

	foreach_ptr (Expr, check, builder->table->checks)
		if (changed == NULL || reads_any_column(check, changed))
			checks = lappend(checks, translate_row_check(builder->translator, check, builder->row));
	if (encoder->realistic)
		references = references_met(encoder, builder->table, builder->row, changed);
	builder->checks = NIL;
	foreach_ptr (Formula, check, checks)
		row_add_constraint(builder, check, false);

	/* The row that is referred to may be one that an earlier step inserts. */
	foreach_ptr (Formula, reference, references)
	{
		if (open_value_in(builder->step, reference) != NULL)
			builder->deferred = lappend(builder->deferred, reference);
		else
			builder->checks = lappend(builder->checks, reference);
	}
}

/* Whether all that varies between the rows of this write is in the key. */
static bool
key_determines_row(const RowBuilder *builder, const Key *key)
{
	List *in_key = NIL;

	foreach_ptr (Expr, expression, key->is_exclusion ? NIL : key->expressions)
	{
		Expr *term = term_strip_lossless_casts(
			translate_row_value(builder->translator, expression, builder->row));
		Column column = column_of_term("", term);

		if (values_equal_means_identical(column_value_type(&column)))
			in_key = lappend(in_key, term);
	}
	foreach_ptr (Expr, variable, term_variables((Expr *) builder->row))
		if (term_owner(variable, builder->atoms) != NULL && !list_member(in_key, variable))
			return false;
	return true;
}

void
row_add_keys(RowBuilder *builder, Insert *insert, bool is_only_source)
{
	Encoder *encoder = builder->step->encoded->encoder;

	/* A change rule may add a copy of a row, where no key forbids it. */
	bool may_be_a_copy = !builder->is_always_new && !net_is_change_rule(insert->encoded->net);

	foreach_ptr (Key, key, builder->table->keys)
	{
		int before = list_length(builder->conditions);

		row_add_constraint(builder, row_is_kept(encoder, builder->table, key, builder->row), true);
		may_be_a_copy &= !key_rules_out_copies(builder->table, key);
		insert->may_self_collide |= list_length(builder->conditions) > before &&
		                            !key_is_whole_row(builder->table, key) &&
		                            !(is_only_source && key_determines_row(builder, key));
	}
	if (may_be_a_copy)
		row_add_constraint(builder, row_is_not_there(encoder, builder->table, builder->row), true);
}
