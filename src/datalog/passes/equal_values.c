/*
 * Equal values: 1.0 equals 1.00, so a free numeric that is bound to one of them, or stands for
 * both, may really be the other. Whatever could tell equal values apart, such as a cast to text, is
 * therefore treated as unknown. The same goes for floats, intervals, jsonb, citext and their kin.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "utils/fmgroids.h"

#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"

typedef struct EqualValues
{
	List *types; /* of the free variables whose equal values may differ */
	List *atoms; /* of the present rule, whose variables may hold such a value */
	Preparation *preparation;
} EqualValues;

static bool
may_differ_from_equal(Node *node, void *arg)
{
	EqualValues *equals = arg;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, may_differ_from_equal, arg, 0);
	if (!IsA(node, Param))
		return expression_tree_walker(node, may_differ_from_equal, arg);

	Atom *atom = term_owner((Expr *) node, equals->atoms);

	if (atom == NULL)
		return false;

	ValueType type =
		column_value_type(&atom->predicate->columns[term_column_in((Expr *) node, atom) - 1]);

	return list_member_oid(equals->types, type.type) && !values_equal_means_identical(type);
}

static bool
is_arithmetic(Oid id, Oid result)
{
	return id < FirstGenbkiObjectId && values_kind(result) == VALUES_NUMBER;
}

/* Whether this node alone gives equal results for equal arguments. */
static bool
respects_equality(Node *node)
{
	Comparison comparison;
	Relationship relationship;

	switch (nodeTag(node))
	{
		case T_OpExpr:
			return comparison_of((Expr *) node, &comparison) ||
			       (is_arithmetic(((OpExpr *) node)->opno, exprType(node)) &&
			        values_kind(exprType(linitial(((OpExpr *) node)->args))) == VALUES_NUMBER);
		case T_ScalarArrayOpExpr:
			return operator_relationship(((ScalarArrayOpExpr *) node)->opno,
			                             linitial(((ScalarArrayOpExpr *) node)->args),
			                             ((ScalarArrayOpExpr *) node)->inputcollid, &relationship);
		case T_FuncExpr:
			return term_is_fit_call((Expr *) node) ||
			       ((FuncExpr *) node)->funcid == F_ROUND_NUMERIC_INT4 ||
			       (is_arithmetic(((FuncExpr *) node)->funcid, exprType(node)) &&
			        ((FuncExpr *) node)->funcformat != COERCE_EXPLICIT_CALL);
		case T_RelabelType:
			return term_strip_lossless_casts((Expr *) node) != (Expr *) node;
		case T_Param:
		case T_List:
		case T_NullTest:
		case T_BoolExpr:
		case T_BooleanTest:
		case T_CaseExpr:
		case T_CaseWhen:
		case T_CoalesceExpr:
		case T_MinMaxExpr:
			return true;
		default:
			return false;
	}
}

static bool
tells_apart(Node *node, void *equals)
{
	if (!may_differ_from_equal(node, equals))
		return false;
	return !respects_equality(node) || expression_tree_walker(node, tells_apart, equals);
}

static Formula *
drop_identity_test(Formula *formula, bool positive, void *equals)
{
	if (!tells_apart((Node *) formula->test, equals))
		return formula;
	((EqualValues *) equals)->preparation->inexact = true;
	return formula_constant(positive);
}

static Rule *
drop_identity_tests_of(Rule *rule, const Predicate *predicate, bool is_output, EqualValues *equals)
{
	equals->atoms = NIL;
	foreach_ptr (Atom, atom, rule_all_atoms(rule))
		if (atom->predicate->kind != PREDICATE_STORED && !atom->predicate->verbatim)
			equals->atoms = lappend(equals->atoms, atom);
	for (int i = 0; i < list_length(rule->head) && !is_output; i++)
		if (tells_apart(list_nth(rule->head, i), equals))
		{
			rule = rule_widen_head(rule, i, &predicate->columns[i]);
			equals->preparation->inexact = true;
		}
	return rule_with_fewer_tests(
		rule, formula_rewrite(rule->where, !rule->underestimate, drop_identity_test, equals));
}

static List *
loose_types(List *predicates)
{
	List *types = NIL;

	foreach_ptr (Predicate, predicate, predicates)
		foreach_ptr (Rule, rule, predicate->rules)
			foreach_ptr (Atom, atom, free_atoms_of(rule_all_atoms(rule)))
			{
				ValueType type = column_value_type(&atom->predicate->columns[0]);

				/* An equality that ignores case binds nothing, so text needs no equal values. */
				if (type.type != TEXTOID && type.type != VARCHAROID &&
				    !values_equal_means_identical(type) &&
				    term_equality(term_variable(atom, 1), term_variable(atom, 1)) != NULL)
					types = list_append_unique_oid(types, type.type);
			}
	return types;
}

void
drop_identity_tests(Program *program, Preparation *preparation)
{
	List *predicates = program_predicates(program);
	EqualValues equals = {loose_types(predicates), NIL, preparation};
	ListCell *cell;

	if (equals.types == NIL || preparation->precision == PRECISION_SAMPLE)
		return;
	foreach_ptr (Predicate, predicate, predicates)
		foreach (cell, predicate->rules)
			lfirst(cell) = drop_identity_tests_of(
				lfirst(cell), predicate, list_member_ptr(program->outputs, predicate), &equals);
}
