/* Values to try for an input that was left open. */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/typcache.h"

#include "common/compat.h"
#include "simulate/candidates.h"
#include "simulate/report.h"

#define MAX_CONSTANTS 32
#define MAX_INTERESTS 8
#define SERIES_TRIED 3

bool
kind_has_neighbours(ValueKind kind)
{
	return kind == VALUES_NUMBER || kind == VALUES_MOMENT || kind == VALUES_CLOCK;
}

static List *
append_value(List *values, Const *value)
{
	return value ? list_append_unique(values, value) : values;
}

List *
candidates_around(ValueType type, List *constants)
{
	ValueKind kind = values_kind(type.type);
	List *values = NIL;

	for (int i = 0; i < Min(list_length(constants), MAX_CONSTANTS); i++)
	{
		Const *constant = list_nth(constants, i);

		if (values_comparable(type.type, constant->consttype))
			values = list_concat_unique(values, values_near(type, constant, 1));
		if (kind == VALUES_TEXT || kind == VALUES_OTHER)
			values = list_concat_unique(values, values_guesses(type, constant));
	}
	return values;
}

static List *
domain_constants(Oid type)
{
	DomainConstraintRef *domain = palloc(sizeof(DomainConstraintRef));
	List *constants = NIL;

	InitDomainConstraintRef(type, domain, CurrentMemoryContext, false);
	foreach_node (DomainConstraintState, constraint, domain->constraints)
		constants = list_concat(constants, constants_in((Node *) constraint->check_expr));
	return constants;
}

List *
candidates_for(TupleDesc desc, AttrNumber column, int number, List *constants)
{
	ValueType type = column_base_type(desc, column);
	ValueKind kind = values_kind(type.type);
	Oid declared = TupleDescAttr(desc, column - 1)->atttypid;
	List *values = NIL;

	for (int series = 0; series < SERIES_TRIED; series++)
		values = append_value(values, values_fresh(type, series, number));
	if (declared != type.type)
		constants = list_concat_copy(constants, domain_constants(declared));
	values = list_concat(values, candidates_around(type, constants));
	if (kind == VALUES_FEW)
		values = list_concat(values, values_all(type));
	if (kind_has_neighbours(kind))
		values = list_concat(values, values_near(type, values_origin(type), Min(number, 64) + 4));
	values = append_value(values, values_fresh(type, 0, 0));
	values = list_concat(values, values_guesses(type, NULL));
	return lappend(values, makeNullConst(type.type, type.typmod, type.collation));
}

static List *
add_comparable(List *constants, ValueType type, Query *query)
{
	foreach_node (Const, constant,
	              list_length(constants) < MAX_INTERESTS ? constants_in((Node *) query) : NIL)
		if (list_length(constants) < MAX_INTERESTS &&
		    values_comparable(type.type, constant->consttype))
			constants = list_append_unique(constants, constant);
	return constants;
}

static List *
places_with_exits(Target *target, AttrNumber column)
{
	List *places = NIL;

	foreach_ptr (Transition, transition, target->sim->transitions)
	{
		const Net *net = transition->process->net;

		if (net->relid == target->table->relid && net->place_column == column &&
		    list_length(places) < MAX_INTERESTS / 2)
			places = list_append_unique(
				places, makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1,
			                      CStringGetTextDatum(list_nth(net->places, transition->from)),
			                      false, false));
	}
	return places;
}

List *
constants_of_interest(Target *target, AttrNumber column)
{
	ValueType type = column_base_type(target->table->desc, column);
	List *constants =
		values_kind(type.type) == VALUES_TEXT ? places_with_exits(target, column) : NIL;

	constants = add_comparable(constants, type, report_reading(target->sim)->query);
	foreach_ptr (Transition, transition, target->sim->transitions)
		constants = add_comparable(constants, type, transition_action(transition)->condition);
	return constants;
}
