/* When one more row in a group moves an aggregate. Any that is not known here always may. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_type.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/aggregate.h"
#include "delta/states.h"

/* The members as one aggregate sees them: rules whose head is the keys, then the argument. */
typedef struct AggregateInput
{
	const Grouping *grouping;
	Aggref *aggregate;
	bool skips_nulls;
} AggregateInput;

typedef Formula *(*ValueTest)(Expr *other, Expr *value, Oid detail);

static Rule *
counted_row(const AggregateInput *input, const Branch *row)
{
	Scope scope = scope_on(input->grouping->scope, row);
	List *head = (List *) value_of(&scope, (Expr *) input->grouping->keys);
	Formula *counted = formula_constant(true);

	if (input->aggregate != NULL && input->aggregate->aggfilter != NULL)
		counted = truth_of(&scope, input->aggregate->aggfilter, true);
	if (input->skips_nulls)
	{
		head = lappend(head,
		               value_of(&scope, linitial_node(TargetEntry, input->aggregate->args)->expr));
		counted = formula_and(counted, formula_not_null(llast(head)));
	}
	return rule_make(head, NIL, counted);
}

/* That some member, today's or else a changed one, is counted and passes the test. */
static Formula *
some_member(const AggregateInput *input, const Rule *row, bool today, ValueTest test, Oid detail)
{
	int keys = today ? list_length(input->grouping->keys) : 0;
	List *cases = NIL;

	foreach_ptr (Branch, member, branches_with(input->grouping->members, !today))
	{
		Rule *own = counted_row(input, member);
		Rule *other =
			rule_copy(rule_with(own, member->atoms, formula_and(member->where, own->where)), NIL);
		Formula *same_group =
			formula_all_same(list_truncate(list_copy(row->head), keys), other->head);
		Formula *passes =
			test ? test(llast(other->head), llast(row->head), detail) : formula_constant(true);

		cases = lappend(cases,
		                formula_exists(other->atoms,
		                               formula_all(list_make3(other->where, same_group, passes))));
	}
	return formula_at(formula_any(cases), today ? VERSION_NOW : VERSION_FINAL);
}

Formula *
group_exists_today(const Grouping *grouping, const Branch *row)
{
	AggregateInput input = {grouping, NULL, false};

	return grouping->keys == NIL
	           ? formula_constant(true)
	           : some_member(&input, counted_row(&input, row), true, NULL, InvalidOid);
}

static Formula *
is_equal(Expr *other, Expr *value, Oid detail pg_attribute_unused())
{
	Expr *equality = term_equality(value, other);

	return equality ? formula_test(equality) : formula_unknown();
}

static Formula *
is_not_beaten(Expr *other, Expr *value, Oid beats)
{
	return formula_test((Expr *) negate_clause(
		(Node *) term_operator(beats, value, other, exprCollation((Node *) value))));
}

static Formula *
value_test(const char *sql, Expr *value)
{
	return term_has_unknown(value) ? formula_unknown()
	                               : truth_of(NULL, term_from_sql(sql, list_make1(value)), true);
}

static Formula *
has_other_sign(Expr *other, Expr *value, Oid detail pg_attribute_unused())
{
	return formula_or(formula_and(value_test("$1 > 0", value), value_test("$1 < 0", other)),
	                  formula_and(value_test("$1 < 0", value), value_test("$1 > 0", other)));
}

static Formula *
is_limitless(Expr *other, Expr *value pg_attribute_unused(), Oid detail pg_attribute_unused())
{
	return value_test(term_base_type(other) == NUMERICOID
	                      ? "$1 >= numeric 'Infinity' OR $1 <= numeric '-Infinity'"
	                      : "false",
	                  other);
}

/* Adding 0.00 to 1 gives 1.00, which prints differently. A CASE is taken to add a plain 0. */
static bool
pads_with_zeros(Expr *value)
{
	return term_base_type(value) == NUMERICOID && exprTypmod((Node *) value) < 0 &&
	       !IsA(value, CaseExpr) &&
	       !type_is_integer(term_base_type(term_strip_lossless_casts(value)));
}

/* A sum moves unless what is added is zero, cancels out or vanishes in NaN or infinity. */
static Movement
sum_movement(const AggregateInput *input, const Rule *row)
{
	Formula *nonzero = value_test("$1 <> 0", llast(row->head));
	Formula *first = formula_not(some_member(input, row, true, NULL, InvalidOid));

	return (Movement){
		.possible =
			pads_with_zeros(llast(row->head)) ? formula_constant(true) : formula_or(nonzero, first),
		.certain = formula_all(list_make3(
			nonzero, formula_not(some_member(input, row, false, has_other_sign, InvalidOid)),
			formula_not(some_member(input, row, true, is_limitless, InvalidOid))))};
}

/* The operator by which one value beats another, for min, max and their kin. */
static Oid
sort_operator(Oid aggregate)
{
	HeapTuple row = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for aggregate %u", aggregate);

	Oid operator=((Form_pg_aggregate) GETSTRUCT(row))->aggsortop;

	ReleaseSysCache(row);
	return operator;
}

static bool
adds_exactly(Oid type)
{
	return type_is_integer(type) || type == NUMERICOID;
}

/* For a row that the aggregate counts. */
static Movement
counted_movement(const AggregateInput *input, const Rule *row, const char *name, Oid beats)
{
	Formula *never = formula_constant(false);
	Formula *moves = formula_constant(true);

	if (OidIsValid(beats))
		moves = formula_not(some_member(input, row, true, is_not_beaten, beats));
	else if (input->skips_nulls && input->aggregate->aggdistinct != NIL)
		moves = formula_not(some_member(input, row, true, is_equal, InvalidOid));
	else if (strcmp(name, "sum") == 0 && adds_exactly(term_base_type(llast(row->head))))
		return sum_movement(input, row);
	return (Movement){.possible = moves,
	                  .certain = OidIsValid(beats) || strcmp(name, "count") == 0 ? moves : never};
}

Movement
aggregate_movement(const Grouping *grouping, const Branch *gained, Aggref *aggregate)
{
	bool built_in =
		aggregate->aggfnoid < FirstGenbkiObjectId && aggregate->aggkind == AGGKIND_NORMAL;
	const char *name = built_in ? get_func_name(aggregate->aggfnoid) : "";
	Oid beats = built_in && !type_is_rowtype(aggregate->aggtype)
	                ? sort_operator(aggregate->aggfnoid)
	                : InvalidOid;
	bool known = OidIsValid(beats) || strcmp(name, "count") == 0 || strcmp(name, "sum") == 0 ||
	             strcmp(name, "avg") == 0;
	AggregateInput input = {grouping, aggregate, known && !aggregate->aggstar};
	Rule *row = counted_row(&input, gained);
	Movement movement = counted_movement(&input, row, name, beats);

	return (Movement){formula_and(row->where, movement.possible),
	                  formula_and(row->where, movement.certain), row->where->kind == FORMULA_TRUE};
}
