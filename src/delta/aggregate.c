/* When a row gained or lost in a group moves an aggregate. Any that is not known here may. */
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
#include "delta/range.h"
#include "delta/report.h"
#include "delta/states.h"

/* The members as one aggregate sees them: rules whose head is the keys, then the argument. */
typedef struct AggregateInput
{
	const Grouping *grouping;
	Aggref *aggregate;
	bool skips_nulls;
	Change change; /* of the row that is asked about */
} AggregateInput;

/* A join of this many tables costs more to plan, in each rule, than to aggregate once. */
#define WIDE_JOIN_ATOMS 3

typedef Formula *(*ValueTest)(Expr *other, Expr *value, Oid detail);

static Rule *
counted_row(const AggregateInput *input, const Branch *row)
{
	Scope scope = scope_on(input->grouping->scope, row);
	List *head = (List *) value_of(&scope, (Expr *) input->grouping->keys);
	Formula *counted = formula_constant(true);

	if (input->aggregate != NULL && input->aggregate->aggfilter != NULL)
		counted = truth_of(&scope, input->aggregate->aggfilter, true);
	if (input->aggregate != NULL && input->skips_nulls)
	{
		head = lappend(head,
		               value_of(&scope, linitial_node(TargetEntry, input->aggregate->args)->expr));
		counted = formula_and(counted, formula_not_null(llast(head)));
	}
	return rule_make(head, NIL, counted);
}

/* The members as the aggregate counts them, with variables of their own. */
static List *
counted_members(const AggregateInput *input, Change change)
{
	List *rules = NIL;

	foreach_ptr (Branch, member, branches_with(input->grouping->members, change != CHANGE_NONE))
		if (member->change == change)
		{
			Rule *own = counted_row(input, member);

			rules = lappend(rules, rule_copy(rule_with(own, member->atoms,
			                                           formula_and(member->where, own->where)),
			                                 NIL));
		}
	return rules;
}

/* If any member beats a value, then the extreme does, so it can stand for them all. */
static List *
todays_members(const AggregateInput *input)
{
	const Grouping *grouping = input->grouping;
	int keys = list_length(grouping->keys);

	if (grouping->summary == NULL)
		return counted_members(input, CHANGE_NONE);

	Atom *group = atom_make(grouping->summary, VERSION_NOW);
	List *head = list_truncate(atom_variables(group), keys);

	if (input->aggregate == NULL)
		return list_make1(rule_make(head, list_make1(group), formula_constant(true)));
	foreach_node (Aggref, extreme, grouping->summarized)
		if (extreme == input->aggregate)
		{
			Expr *value = term_variable(group, keys + foreach_current_index(extreme) + 1);

			return list_make1(
				rule_make(lappend(head, value), list_make1(group), formula_not_null(value)));
		}
	return counted_members(input, CHANGE_NONE);
}

/* That a member with this change is counted and passes the test; if unchanged, in the same group.
 */
static Formula *
some_member(const AggregateInput *input, const Rule *row, Change change, ValueTest test, Oid detail)
{
	bool today = change == CHANGE_NONE;
	int keys = today ? list_length(input->grouping->keys) : 0;
	List *cases = NIL;

	foreach_ptr (Rule, other, today ? todays_members(input) : counted_members(input, change))
	{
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

static Formula *
no_member(const AggregateInput *input, const Rule *row, Change change, ValueTest test, Oid detail)
{
	return formula_not(some_member(input, row, change, test, detail));
}

static Change
opposite(Change change)
{
	return change == CHANGE_GAINED ? CHANGE_LOST : CHANGE_GAINED;
}

Formula *
group_exists_today(const Grouping *grouping, const Branch *row)
{
	AggregateInput input = {grouping, NULL, false, row->change};

	return grouping->keys == NIL
	           ? formula_constant(true)
	           : some_member(&input, counted_row(&input, row), CHANGE_NONE, NULL, InvalidOid);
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
beats_value(Expr *other, Expr *value, Oid beats)
{
	return formula_test(term_operator(beats, other, value, exprCollation((Node *) value)));
}

/* Of two equal values that print differently, such as 10 and 10.00, either may be the result. */
static Formula *
hides_value(Expr *other, Expr *value, Oid beats)
{
	Column column = column_of_term("", value);

	if (values_equal_means_identical(column_value_type(&column)))
		return is_not_beaten(other, value, beats);
	return formula_or(beats_value(other, value, beats),
	                  formula_identical(list_make1(other), list_make1(value)));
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
has_same_sign(Expr *other, Expr *value, Oid detail pg_attribute_unused())
{
	return formula_or(formula_and(value_test("$1 > 0", value), value_test("$1 > 0", other)),
	                  formula_and(value_test("$1 < 0", value), value_test("$1 < 0", other)));
}

/* A numeric with a precision cannot be infinite. */
static Formula *
is_limitless(Expr *other, Expr *value pg_attribute_unused(), Oid detail pg_attribute_unused())
{
	if (term_base_type(other) != NUMERICOID)
		return formula_constant(false);
	return value_test(exprTypmod((Node *) other) >= 0
	                      ? "$1 = numeric 'NaN'"
	                      : "$1 >= numeric 'Infinity' OR $1 <= numeric '-Infinity'",
	                  other);
}

/* Adding 0.00 to 1 gives 1.00, which prints differently. */
static bool
pads_with_zeros(Expr *value)
{
	if (IsA(value, CaseExpr))
	{
		foreach_node (CaseWhen, when, ((CaseExpr *) value)->args)
			if (pads_with_zeros(when->result))
				return true;
		return pads_with_zeros(((CaseExpr *) value)->defresult);
	}
	return term_base_type(value) == NUMERICOID && exprTypmod((Node *) value) < 0 &&
	       !term_is_always_null(value) &&
	       !type_is_integer(term_base_type(term_strip_lossless_casts(value)));
}

static bool
joins_widely(List *members)
{
	foreach_ptr (Branch, member, branches_with(members, false))
		if (list_length(member->atoms) >= WIDE_JOIN_ATOMS)
			return true;
	return false;
}

/* Asking whether a zero is the first value of its sum ties all tables of a wide join together. */
static bool
zero_is_worth_asking(const AggregateInput *input, Expr *value)
{
	return !joins_widely(input->grouping->members) || !IsA(term_strip_lossless_casts(value), Param);
}

/* A sum moves unless the value is zero, cancels out or vanishes in NaN or infinity. */
static Movement
sum_movement(const AggregateInput *input, const Rule *row)
{
	Formula *nonzero = value_test("$1 <> 0", llast(row->head));
	bool may_be_last = input->change == CHANGE_LOST;
	Formula *first = no_member(input, row, CHANGE_NONE, NULL, InvalidOid);

	/* A row that is marked shows by its own sum whether it is finite, without a scan for members.
	 */
	const ReportContext *report = input->grouping->scope->report;
	Formula *finite = report && report->marks_rows
	                      ? formula_constant(true)
	                      : no_member(input, row, CHANGE_NONE, is_limitless, InvalidOid);

	return (Movement){
		.possible = may_be_last || pads_with_zeros(llast(row->head)) ||
	                        !zero_is_worth_asking(input, llast(row->head))
	                    ? formula_constant(true)
	                    : formula_or(nonzero, first),
		.certain = formula_all(list_make4(
			nonzero, no_member(input, row, input->change, has_other_sign, InvalidOid),
			no_member(input, row, opposite(input->change), has_same_sign, InvalidOid), finite))};
}

/* The operator by which one value beats another, for min, max and their kin. */
static Oid
sort_operator(const Aggref *aggregate)
{
	if (aggregate->aggfnoid >= FirstGenbkiObjectId || aggregate->aggkind != AGGKIND_NORMAL ||
	    type_is_rowtype(aggregate->aggtype))
		return InvalidOid;

	HeapTuple row = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate->aggfnoid));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for aggregate %u", aggregate->aggfnoid);

	Oid beats = ((Form_pg_aggregate) GETSTRUCT(row))->aggsortop;

	ReleaseSysCache(row);
	return beats;
}

bool
aggregate_is_extreme(const Aggref *aggregate)
{
	return OidIsValid(sort_operator(aggregate));
}

static bool
adds_exactly(Oid type)
{
	return type_is_integer(type) || type == NUMERICOID;
}

/*
 * For a row that the aggregate counts. Today's rows are compared with even if they may be lost,
 * because that loss is a change to the group in its own right.
 */
static Movement
counted_movement(const AggregateInput *input, const Rule *row, const char *name, Oid beats)
{
	bool lost = input->change == CHANGE_LOST;
	bool counts = strcmp(name, "count") == 0;
	Formula *never = formula_constant(false);
	Formula *always = formula_constant(true);
	Formula *unopposed = no_member(input, row, opposite(input->change), NULL, InvalidOid);

	if (OidIsValid(beats))
		return (Movement){
			.possible = no_member(input, row, CHANGE_NONE, lost ? beats_value : hides_value, beats),
			.certain = lost ? never
		                    : formula_and(no_member(input, row, CHANGE_NONE, is_not_beaten, beats),
		                                  unopposed)};
	if (input->skips_nulls && input->aggregate->aggdistinct != NIL)
	{
		Formula *is_new = lost ? always : no_member(input, row, CHANGE_NONE, is_equal, InvalidOid);

		return (Movement){.possible = is_new,
		                  .certain = counts && !lost ? formula_and(is_new, unopposed) : never};
	}
	if (strcmp(name, "sum") == 0 && adds_exactly(term_base_type(llast(row->head))))
		return sum_movement(input, row);
	return (Movement){.possible = always, .certain = counts ? unopposed : never};
}

Movement
aggregate_movement(const Grouping *grouping, const Branch *member, Aggref *aggregate)
{
	bool built_in =
		aggregate->aggfnoid < FirstGenbkiObjectId && aggregate->aggkind == AGGKIND_NORMAL;
	const char *name = built_in ? get_func_name(aggregate->aggfnoid) : "";
	Oid beats = sort_operator(aggregate);
	bool known = OidIsValid(beats) || strcmp(name, "count") == 0 || strcmp(name, "sum") == 0 ||
	             strcmp(name, "avg") == 0;
	AggregateInput input = {grouping, aggregate, known && !aggregate->aggstar, member->change};
	Rule *row = counted_row(&input, member);
	Movement movement = counted_movement(&input, row, name, beats);

	return (Movement){formula_and(row->where, movement.possible),
	                  formula_and(row->where, movement.certain), row->where->kind == FORMULA_TRUE};
}

/* The gained row's value and today's extreme: a member that it may displace, and none beats. */
static List *
displaced_extremes(const AggregateInput *input, const Branch *member, const Rule *gained, Oid beats)
{
	List *keys = list_truncate(list_copy(gained->head), list_length(input->grouping->keys));
	List *values = NIL;

	foreach_ptr (Rule, other, todays_members(input))
	{
		Branch *old = branch_and(
			member, formula_all(list_make4(
						formula_at(other->where, VERSION_NOW), formula_all_same(keys, other->head),
						formula_not(hides_value(llast(other->head), llast(gained->head), beats)),
						no_member(input, other, CHANGE_NONE, beats_value, beats))));

		old->atoms = list_concat_copy(member->atoms, atoms_at(other->atoms, VERSION_NOW));
		values = lappend(values, branch_with_outputs(old, list_make1(llast(other->head))));
		values = lappend(values, branch_with_outputs(old, list_make1(llast(gained->head))));
	}
	return values;
}

static bool
all_members_count(const AggregateInput *input)
{
	foreach_ptr (Branch, member, branches_with(input->grouping->members, false))
		if (counted_row(input, member)->where->kind != FORMULA_TRUE)
			return false;
	return true;
}

/*
 * If an extreme advances, its new value is that of a gained member. If it recedes, its old value is
 * that of a lost one, and the new one lies behind that. A member that it does not count may start
 * or end a group in which it is NULL.
 */
List *
extreme_values(const Grouping *grouping, const Branch *member, Aggref *aggregate)
{
	AggregateInput input = {grouping, aggregate, true, member->change};
	Rule *row = counted_row(&input, member);
	Expr *value = llast(row->head);
	Oid beats = sort_operator(aggregate);
	Branch *counted = branch_with_outputs(branch_and(member, row->where), list_make1(value));
	Branch *uncounted = branch_with_outputs(branch_and(member, formula_not(row->where)),
	                                        list_make1(term_null_like(value)));

	if (member->change == CHANGE_LOST)
	{
		counted = branch_and(counted, no_member(&input, row, CHANGE_NONE, beats_value, beats));
		counted->outputs = list_make1(
			term_of_range((HalfLine){value, strcmp(get_opname(beats), "<") == 0, false}));
		return list_make2(counted, uncounted);
	}

	Branch *first = branch_and(counted, no_member(&input, row, CHANGE_NONE, NULL, InvalidOid));
	List *values =
		list_make2(first, branch_and(uncounted, formula_not(group_exists_today(grouping, member))));

	/* A group may have members today of which none is counted. */
	if (!all_members_count(&input))
		values = lappend(
			values, branch_with_outputs(branch_and(first, group_exists_today(grouping, member)),
		                                uncounted->outputs));
	return list_concat(values, displaced_extremes(&input, counted, row, beats));
}

/* No index finds a group by an expression, so each comparison with its members would be a scan. */
static bool
marks_computed_groups(const Grouping *grouping)
{
	const ReportContext *report = grouping->scope->report;
	bool is_computed = false;
	bool is_large = false;

	foreach_ptr (Expr, key, grouping->keys)
		is_computed |= !IsA(key, Var);
	foreach_ptr (Branch, member, branches_with(grouping->members, false))
		foreach_ptr (Atom, atom, member->atoms)
			is_large |= atom->predicate->is_large;
	return report != NULL && report->marks_rows && is_computed && is_large;
}

void
summarize_extremes(Grouping *grouping, List *aggregates)
{
	const Query *level = grouping->scope->query;
	List *extremes = NIL;

	foreach_node (Aggref, aggregate, aggregates)
		if (aggregate_is_extreme(aggregate))
			extremes = lappend(extremes, aggregate);
	if (extremes == NIL || level->groupingSets != NIL ||
	    branches_with(grouping->members, true) == NIL ||
	    !(joins_widely(grouping->members) || marks_computed_groups(grouping)))
		return;

	Atom *groups = summary_atom(grouping->scope, query_of_groups(level, extremes));

	grouping->summary = groups ? groups->predicate : NULL;
	grouping->summarized = extremes;
}
