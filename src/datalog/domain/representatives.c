/*
 * The representative values of a class: a few that between them behave like all.
 *
 * If it is only tested for equality, those are the values that it can help to equal, and an unused
 * one. If order matters too, they are everything it is compared with, and the neighbours. NULL is
 * added where allowed.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "datalog/comparison.h"
#include "datalog/deparse.h"
#include "datalog/domain/representatives.h"
#include "datalog/formula.h"
#include "datalog/term.h"

/* Rows read from a column that a sample need not cover. */
#define SAMPLED_ROWS 8

/* The values of more columns than this overlap enough to be worth collecting once. */
#define MAX_SOURCES_IN_VIEW 3

static bool
is_ordered(const Class *class, const Preparation *preparation)
{
	return class->ordered ||
	       (class_has_neighbours(class) && !class_has_fresh_values(class, preparation));
}

static List *
fresh_values(const Class *class, const Preparation *preparation)
{
	int series = preparation->series % FRESH_SERIES;
	List *values = NIL;

	for (int n = 0; n < class_value_count(class, preparation); n++)
	{
		Const *value = values_fresh(class->narrowest, series, n);

		value = value ? value : values_fresh(class->narrowest, 0, n);
		if (value != NULL)
			values = lappend(values, value);
	}
	return values;
}

static List *
add_fitting(List *values, List *bounds, const Column *column)
{
	foreach_ptr (Expr, bound, bounds)
	{
		Const *value = (Const *) term_fit(bound, column);

		if (!value->constisnull)
			values = lappend(values, value);
	}
	return values;
}

static List *
add_near(List *values, Expr *bound, const Column *column, int count)
{
	Const *value = copyObject(term_evaluate(bound));

	value->consttype = getBaseType(value->consttype);
	if (value->constisnull)
		return values;

	/* What lies below infinity is reached from the other bounds, with less outlandish values. */
	foreach_ptr (Const, limitless, values_limitless((ValueType){value->consttype, -1, InvalidOid}))
		if (datumIsEqual(limitless->constvalue, value->constvalue, value->constbyval,
		                 value->constlen))
			return values;
	return list_concat(values, values_near(column_value_type(column), value, count));
}

static List *
constant_choices(const Class *class, const Column *column, const Preparation *preparation)
{
	ValueType type = column_value_type(column);
	bool ordered = is_ordered(class, preparation);
	bool sampling = preparation->precision == PRECISION_SAMPLE;
	int count = class_value_count(class, preparation);
	List *fresh = add_fitting(NIL, fresh_values(class, preparation), column);
	List *values = ordered ? NIL : fresh;

	foreach_ptr (ClassSource, source, class->sources)
	{
		if (!term_is_constant(source->term))
			continue;
		if (ordered)
			values = add_near(values, source->term, column, count);
		else if ((source->role & ROLE_HELPS) || sampling)
			values = add_fitting(values, list_make1(source->term), column);
	}
	if (ordered)
		values = add_near(list_concat(values, fresh), (Expr *) values_origin(type), column, count);
	values = list_concat(values, values_guesses_from_all(type, class->hints));
	/* What is not understood, such as a cast to integer, is apt to fail on these. */
	return ordered && class->hints == NIL ? list_concat(values, values_limitless(type)) : values;
}

/* Sources are the same if they are the same column of the same table. */
static bool
same_source(const ClassSource *a, const ClassSource *b)
{
	if (list_length(a->atoms) != 1 || list_length(b->atoms) != 1)
		return equal(a->term, b->term);

	const Atom *first = linitial(a->atoms);
	const Atom *second = linitial(b->atoms);

	return first->predicate == second->predicate &&
	       equal(term_substitute(a->term, list_make1(binding_make(first, NIL, second))), b->term);
}

/* The sources that are not constant and play the role, without repeats. */
static List *
stored_sources(const Class *class, Role role, List *known)
{
	List *sources = NIL;

	foreach_ptr (ClassSource, source, class->sources)
	{
		bool skip = !(source->role & role) || term_is_constant(source->term);

		foreach_ptr (ClassSource, earlier, list_concat_copy(known, sources))
			skip = skip || same_source(earlier, source);
		if (!skip)
			sources = lappend(sources, source);
	}
	return sources;
}

/* An atom over the different values of a source, or over some of them. */
static Atom *
source_values(const ClassSource *source, int limit)
{
	Predicate *values = predicate_over_terms("compared", list_make1(source->term));

	values->is_view = values->is_distinct = true;
	values->limit = limit;
	predicate_add_rule(
		values,
		rule_copy(rule_make(list_make1(source->term), source->atoms, formula_constant(true)), NIL));
	return atom_make(values, VERSION_NOW);
}

static void
add_source_rule(Predicate *choices, const ClassSource *source, int neighbours, int limit)
{
	Atom *atom = source_values(source, limit);
	Expr *bound = term_variable(atom, 1);
	Expr *value = neighbours > 0 ? term_near(bound, &choices->columns[0], neighbours)
	                             : term_fit(bound, &choices->columns[0]);

	predicate_add_rule(choices, rule_make(list_make1(value), list_make1(atom),
	                                      formula_not_null(neighbours > 0 ? bound : value)));
}

/* The constants, then values from the tables, so that a search that ends early reads none. */
static Predicate *
with_stored_choices(Predicate *constants, List *whole, List *sampled, int neighbours)
{
	Predicate *choices = predicate_make(PREDICATE_DERIVED, constants->name, 1);
	Atom *constant = atom_make(constants, VERSION_NOW);

	choices->columns[0] = constants->columns[0];
	choices->is_choices = true;
	choices->is_view = list_length(whole) + list_length(sampled) <= MAX_SOURCES_IN_VIEW;
	predicate_add_rule(
		choices, rule_make(atom_variables(constant), list_make1(constant), formula_constant(true)));
	foreach_ptr (ClassSource, source, whole)
		add_source_rule(choices, source, neighbours, 0);
	foreach_ptr (ClassSource, source, sampled)
		add_source_rule(choices, source, neighbours, SAMPLED_ROWS);
	return choices;
}

/* An unused value really is unused only if nothing that could hinder it holds it. */
static void
require_unused(Preparation *preparation, const Class *class)
{
	List *sources = stored_sources(class, ROLE_HINDERS, NIL);

	foreach_ptr (ClassSource, source, class->sources)
		if ((source->role & ROLE_HINDERS) && term_is_constant(source->term))
			sources = lappend(sources, source);
	foreach_ptr (Expr, value, fresh_values(class, preparation))
	{
		preparation->fresh = lappend(preparation->fresh, value);
		foreach_ptr (ClassSource, source, sources)
		{
			Atom *atom = source_values(source, 0);
			Expr *stored = term_is_constant(source->term) ? source->term : term_variable(atom, 1);
			Column column = column_of_term("value", stored);
			Expr *equality = term_equality(stored, term_fit(value, &column));
			Formula *taken = equality ? formula_test(equality) : formula_constant(true);

			/* Nor may one space be all that tells a padded value from those that hinder it. */
			if (class->padded && term_base_type(stored) != NAMEOID)
				taken = formula_or(
					taken, formula_test(term_from_sql("$1::text LIKE '% '", list_make1(stored))));
			atom->predicate->is_distinct = false;
			predicate_add_rule(preparation->clashes, rule_make(NIL, list_make1(atom), taken));
		}
	}
}

/* NULL also has to stand in for a type of which no value is known. */
static List *
with_null(List *values, const Column *column)
{
	if (column->not_null && values != NIL)
		return values;
	return lappend(values, makeNullConst(column->type, column->typmod, column->collation));
}

/*
 * A stretch of one month between two bounds either touches a bound or is the whole month. So
 * points four weeks apart, for over a year either side of each bound, meet every kind of stretch.
 */
static const Class *
with_seasons(const Class *class)
{
	Class *extended = memcpy(palloc(sizeof(Class)), class, sizeof(Class));
	ClassSource origin = {(Expr *) values_origin(class->narrowest), NIL, ROLE_EITHER, false};

	extended->sources = list_copy(class->sources);
	foreach_ptr (ClassSource, source, lappend(list_copy(class->sources), &origin))
		for (int weeks = -56; weeks <= 56; weeks += 4)
		{
			ClassSource *point = memcpy(palloc(sizeof(ClassSource)), source, sizeof(ClassSource));

			/* A column's points come from one set-returning term. */
			if (!term_is_constant(source->term) && weeks != 0)
				continue;
			point->term = term_from_sql(
				term_is_constant(source->term)
					? psprintf("$1::timestamp + interval '%d weeks'", weeks)
					: "$1::timestamp + generate_series(-56, 56, 4) * interval '1 week'",
				list_make1(source->term));
			extended->sources = lappend(extended->sources, point);
		}
	return extended;
}

/* An array of the constants and of the values around each bound, for the rows at hand. */
Expr *
representatives_beside_rows(const Representatives *representatives, List *constants,
                            const Preparation *preparation)
{
	const Column *column = &representatives->column;
	ArrayExpr *fixed = makeNode(ArrayExpr);
	List *known = NIL;

	*fixed = (ArrayExpr){.xpr.type = T_ArrayExpr,
	                     .array_typeid = get_array_type(column->type),
	                     .element_typeid = column->type,
	                     .elements = constants,
	                     .location = -1};

	Expr *array = (Expr *) term_evaluate((Expr *) fixed);

	foreach_ptr (ClassSource, source, representatives->sources)
		if (!term_is_constant(source->term) && !list_member(known, source->term))
		{
			known = lappend(known, source->term);
			array = term_from_sql(
				"$1 || ARRAY(SELECT $2)",
				list_make2(array,
			               term_near(source->term, column,
			                         class_value_count(representatives->class, preparation))));
		}
	return array;
}

Representatives *
representatives_make(const Class *own, const Predicate *any, Preparation *preparation)
{
	const Class *class = own->seasonal ? with_seasons(own) : own;
	const Column *column = &any->columns[0];
	Representatives *representatives = palloc0(sizeof(Representatives));
	bool ordered = is_ordered(class, preparation);
	bool sampling = preparation->precision == PRECISION_SAMPLE;
	List *whole = stored_sources(class, ordered && !sampling ? ROLE_EITHER : ROLE_HELPS, NIL);
	List *sampled = sampling ? stored_sources(class, ROLE_HINDERS, whole) : NIL;

	*representatives = (Representatives){
		own, *column,
		with_null(list_concat_unique(NIL, constant_choices(class, column, preparation)), column),
		NULL, class->sources};
	if (!ordered)
		require_unused(preparation, class);
	if (whole != NIL || sampled != NIL)
		representatives->with_stored = with_stored_choices(
			predicate_of_values(any->name, *column, representatives->constants), whole, sampled,
			ordered ? class_value_count(class, preparation) : 0);
	return representatives;
}
