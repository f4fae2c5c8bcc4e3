/* The values to try for one chosen column of a change: all that it can take, or else a sample. */
#include "postgres.h"

#include "nodes/makefuncs.h"

#include "common/compat.h"
#include "datalog/term.h"
#include "simulate/candidates.h"
#include "simulate/column_domain.h"
#include "simulate/confinement.h"

#define SAMPLED_ROWS 16

static List *
referenced_columns(const ColumnDomain *domain)
{
	List *origins = NIL;

	foreach_ptr (Link, link, domain->action->modification->referenced)
		foreach_int (column, link->columns)
			if (column == domain->column)
			{
				ValueOrigin *origin = palloc0(sizeof(ValueOrigin));

				origin->overlay = link->other;
				origin->column = list_nth_int(link->other_columns, foreach_current_index(column));
				origins = lappend(origins, origin);
			}
	foreach_ptr (ValueOrigin, origin, domain->origins)
		if (origin->overlay)
			origins = lappend(origins, origin);
	return origins;
}

ColumnDomain *
column_domain_make(PreparedAction *action, AttrNumber column, List *conjuncts)
{
	ColumnDomain *domain = palloc0(sizeof(ColumnDomain));
	Table *table = action->net->target->table;

	domain->action = action;
	domain->column = column;
	domain->type = column_base_type(table->desc, column);
	domain->conjuncts = conjuncts;
	domain->origins = confinement_of(action, column, conjuncts);
	domain->referenced = referenced_columns(domain);
	foreach_ptr (Reading, conjunct, conjuncts)
		domain->constants = list_concat(domain->constants, constants_in((Node *) conjunct->query));
	foreach_ptr (Node, check, lappend(list_copy(table->checks), action->net->target->routing))
		if (bms_is_member(column, columns_in(check, table->desc)))
			domain->constants = list_concat(domain->constants, constants_in(check));
	domain->interests = constants_of_interest(action->net->target, column);
	return domain;
}

static List *
append_column(List *values, TupleDesc desc, List *rows, AttrNumber column)
{
	foreach_ptr (RowVersion, version, rows)
		if (!version->row.nulls[column - 1])
			values = list_append_unique(values, column_as_const(desc, version->row, column));
	return values;
}

static List *
given_values(const ColumnDomain *domain, Const *given, bool is_literal)
{
	List *values = NIL;

	foreach_ptr (ValueOrigin, origin, is_literal ? NIL : domain->referenced)
		values =
			append_column(values, origin->overlay->desc,
		                  rows_meant_by(origin->overlay, origin->column, given), origin->column);
	return lappend(values, given);
}

static Const *
null_value(const ColumnDomain *domain)
{
	return makeNullConst(domain->type.type, domain->type.typmod, domain->type.collation);
}

/* Values that are equal without being identical, like 1.0 and 1.00, cannot be listed. */
static DomainValues
confined_values(const ColumnDomain *domain, const Choice *choice)
{
	ParamListInfo parameters = action_parameters(domain->action, choice->input, choice->time);
	DomainValues result = {NIL, domain->origins && values_equal_means_identical(domain->type)};

	if (values_kind(domain->type.type) == VALUES_FEW)
		return (DomainValues){lappend(list_copy(values_all(domain->type)), null_value(domain)),
		                      true};
	foreach_ptr (ValueOrigin, origin, domain->origins)
		result.are_all &= origin_values(origin, domain->type, parameters, &result.values);
	if (result.are_all)
		result.values = lappend(result.values, null_value(domain));
	return result;
}

static List *
referenced_values(const ColumnDomain *domain)
{
	List *values = NIL;

	foreach_ptr (ValueOrigin, origin, domain->referenced)
		values = append_column(values, origin->overlay->desc,
		                       row_index_all(row_index_on(origin->overlay, NIL), SAMPLED_ROWS),
		                       origin->column);
	return values;
}

/* What the column's own conjuncts may compare it with: inputs, the time, and what they read. */
static List *
related_values(const ColumnDomain *domain, const Choice *choice, const Bitmapset *assigned)
{
	const Net *net = domain->action->net->net;
	List *values = NIL;

	foreach_ptr (Reading, conjunct, domain->conjuncts)
	{
		foreach_member (number, conjunct->usage.parameters)
			if (number == clock_parameter(net))
				values = lappend(values, term_of_time(choice->time));
			else if (!choice->input.nulls[number - 1] &&
			         number != new_row_parameter(net, domain->column) &&
			         (!list_member_int(domain->action->modification->columns,
			                           number - new_row_parameter(net, 0)) ||
			          bms_is_member(number - new_row_parameter(net, 0), assigned)))
				values = lappend(values, column_as_const(net->desc, choice->input, number));
		foreach_ptr (Source, source, conjunct->sources)
			foreach_member (column, scan_columns(source->usage))
			{
				TupleDesc desc = source->overlay->desc;

				if (!TupleDescAttr(desc, column - 1)->attisdropped &&
				    values_comparable(domain->type.type, column_base_type(desc, column).type))
					values = append_column(
						values, desc,
						row_index_all(row_index_on(source->overlay, NIL), SAMPLED_ROWS), column);
			}
	}
	return values;
}

static List *
fitting(ValueType type, List *constants)
{
	List *values = NIL;

	foreach_node (Const, constant, constants)
	{
		Const *value =
			values_comparable(type.type, constant->consttype) ? values_fit(type, constant) : NULL;

		if (value)
			values = lappend(values, value);
	}
	return values;
}

/* To explore, a mix of what the report looks for, what is referred to and what no one expects. */
static List *
varied_values(const ColumnDomain *domain, int number)
{
	List *kinds[] = {candidates_around(domain->type, domain->interests), referenced_values(domain),
	                 fitting(domain->type, domain->interests)};
	Const *fresh = values_fresh(domain->type, 0, number);
	List *values = NIL;

	for (int i = 0; i < SAMPLED_ROWS; i++)
	{
		for (int kind = lengthof(kinds) - 1; kind >= 0; kind--)
			if (i < list_length(kinds[kind]))
				values = lappend(values, list_nth(kinds[kind], i));
		if (i == 0 && fresh)
			values = lappend(values, fresh);
	}
	return values;
}

static DomainValues
first_values(const ColumnDomain *domain, const Choice *choice)
{
	const Instance *change = choice->change;
	Target *target = domain->action->net->target;
	Const *given =
		change ? change->inputs[new_row_parameter(change->net, domain->column) - 1] : NULL;

	if (given)
		return (DomainValues){given_values(domain, given, change->is_literal), true};
	if (choice->old && (change || bms_is_member(domain->column, target->irrelevant)))
		return (DomainValues){
			list_make1(column_as_const(target->table->desc, choice->old->row, domain->column)),
			false};
	return (DomainValues){NIL, false};
}

DomainValues
column_domain_values(const ColumnDomain *domain, const Choice *choice, const Bitmapset *assigned,
                     int stage)
{
	Target *target = domain->action->net->target;
	int number = choice->change ? choice->change->number : simulation_step_count(target->sim);

	if (stage == 0)
		return first_values(domain, choice);
	if (stage == 1)
	{
		DomainValues confined = confined_values(domain, choice);
		bool varies = !choice->change && !bms_is_member(domain->column, target->irrelevant);

		if (!confined.are_all)
			confined.values =
				list_concat(varies ? varied_values(domain, number) : referenced_values(domain),
			                confined.values);
		return confined;
	}

	List *related = related_values(domain, choice, assigned);
	List *values = candidates_for(target->table->desc, domain->column, number,
	                              list_concat_copy(domain->constants, related));

	return (DomainValues){list_concat(fitting(domain->type, related), values), false};
}
