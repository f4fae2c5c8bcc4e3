/* Variables, and what can be told about a term without running it. */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/lsyscache.h"

#include "common/attempt.h"
#include "datalog/comparison.h"
#include "datalog/term.h"

static Expr *
make_param(int number, Oid type, int32 typmod, Oid collation)
{
	Param *param = makeNode(Param);

	check_memory_budget(sizeof(Param));
	param->paramkind = PARAM_EXTERN;
	param->paramid = number;
	param->paramtype = type;
	param->paramtypmod = typmod;
	param->paramcollid = collation;
	param->location = -1;
	return (Expr *) param;
}

static bool
is_parameter(const void *node)
{
	return node != NULL && IsA(node, Param) && ((const Param *) node)->paramkind == PARAM_EXTERN;
}

Expr *
term_variable(const Atom *atom, int column)
{
	const Column *c = &atom->predicate->columns[column - 1];

	if (c->name == NULL)
		return NULL;
	return make_param(atom->first_variable + VARIABLES_PER_COLUMN * column + c->not_null, c->type,
	                  c->typmod, c->collation);
}

List *
atom_variables(const Atom *atom)
{
	List *variables = NIL;

	for (int column = 1; column <= atom->predicate->arity; column++)
		variables = lappend(variables, term_variable(atom, column));
	return variables;
}

int
term_column_in(const Expr *term, const Atom *atom)
{
	if (!is_parameter(term) || ((const Param *) term)->paramid < atom->first_variable)
		return 0;

	int column = (((const Param *) term)->paramid - atom->first_variable) / VARIABLES_PER_COLUMN;

	return column <= atom->predicate->arity ? column : 0;
}

Atom *
term_owner(const Expr *term, List *atoms)
{
	if (is_parameter(term))
		foreach_ptr (Atom, atom, atoms)
			if (term_column_in(term, atom) > 0)
				return atom;
	return NULL;
}

static bool
collect_variables(Node *node, void *found)
{
	if (node == NULL)
		return false;
	if (is_parameter(node))
		*(List **) found = list_append_unique(*(List **) found, node);
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, collect_variables, found, 0);
	return expression_tree_walker(node, collect_variables, found);
}

List *
term_variables(Expr *term)
{
	List *found = NIL;

	collect_variables((Node *) term, &found);
	return found;
}

/* With no atom, looks for an unknown value. */
static bool
find_variable(Node *node, void *atom)
{
	if (node == NULL)
		return false;
	if (is_parameter(node))
		return atom ? term_column_in((Expr *) node, atom) > 0 : ((Param *) node)->paramid < 0;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, find_variable, atom, 0);
	return expression_tree_walker(node, find_variable, atom);
}

bool
term_mentions(Expr *term, const Atom *atom)
{
	return find_variable((Node *) term, unconstify(Atom *, atom));
}

bool
term_mentions_any(Expr *term, List *atoms)
{
	foreach_ptr (Atom, atom, atoms)
		if (term_mentions(term, atom))
			return true;
	return false;
}

bool
term_has_unknown(Expr *term)
{
	return find_variable((Node *) term, NULL);
}

static bool
needs_rows(Node *node, void *context)
{
	if (node == NULL)
		return false;
	return IsA(node, Param) || IsA(node, SubLink) || IsA(node, Var) || IsA(node, Aggref) ||
	       IsA(node, GroupingFunc) || IsA(node, WindowFunc) ||
	       expression_tree_walker(node, needs_rows, context);
}

bool
term_is_constant(Expr *term)
{
	return !needs_rows((Node *) term, NULL);
}

Binding *
binding_make(const Atom *atom, List *terms, const Atom *renamed)
{
	Binding *binding = palloc(sizeof(Binding));

	*binding = (Binding){atom, terms, renamed};
	return binding;
}

List *
bindings_to_columns(List *atoms, List *variables, const Atom *row)
{
	List *bindings = NIL;

	foreach_ptr (Atom, atom, atoms)
	{
		List *terms = atom_variables(atom);

		foreach_ptr (Expr, variable, variables)
			if (term_column_in(variable, atom) > 0)
				lfirst(list_nth_cell(terms, term_column_in(variable, atom) - 1)) =
					term_variable(row, foreach_current_index(variable) + 1);
		bindings = lappend(bindings, binding_make(atom, terms, NULL));
	}
	return bindings;
}

static Node *
substitute(Node *node, void *bindings)
{
	if (node == NULL)
		return NULL;
	if (IsA(node, Query))
		return (Node *) query_tree_mutator((Query *) node, substitute, bindings, 0);
	if (IsA(node, Const))
		return node;
	check_memory_budget(sizeof(OpExpr));
	if (!is_parameter(node))
		return expression_tree_mutator(node, substitute, bindings);
	foreach_ptr (Binding, binding, (List *) bindings)
	{
		int column = term_column_in((Expr *) node, binding->atom);

		if (column == 0)
			continue;

		Expr *term = binding->renamed ? term_variable(binding->renamed, column)
		                              : list_nth(binding->terms, column - 1);

		return (Node *) (term ? term : term_unknown((Expr *) node, 0));
	}
	return node;
}

Expr *
term_substitute(Expr *term, List *bindings)
{
	return (Expr *) substitute((Node *) term, bindings);
}

Expr *
term_unknown(const Expr *like, int label)
{
	const Node *node = (const Node *) like;

	return make_param(-1 - label, exprType(node), exprTypmod(node), exprCollation(node));
}

int
term_unknown_label(const Expr *term)
{
	return is_parameter(term) ? Max(0, -1 - ((const Param *) term)->paramid) : 0;
}

static bool
any_nullable(List *terms)
{
	foreach_ptr (Expr, term, terms)
		if (term_is_nullable(term))
			return true;
	return false;
}

/* Built-in casts and arithmetic on numbers and dates turn no value into NULL. */
static bool
keeps_values(Oid function, List *arguments)
{
	char category = TYPCATEGORY_INVALID;
	bool preferred;

	if (function >= FirstGenbkiObjectId || arguments == NIL)
		return false;
	get_type_category_preferred(exprType(linitial(arguments)), &category, &preferred);
	return category == TYPCATEGORY_NUMERIC || category == TYPCATEGORY_DATETIME ||
	       category == TYPCATEGORY_STRING;
}

static bool
operator_is_nullable(const OpExpr *op)
{
	Comparison comparison;
	bool total = comparison_of((const Expr *) op, &comparison) ||
	             (keeps_values(op->opno, op->args) && strlen(get_opname(op->opno)) == 1);

	return !total || any_nullable(op->args);
}

static bool
function_is_nullable(const FuncExpr *call)
{
	bool total =
		keeps_values(call->funcid, call->args) &&
		((call->funcformat != COERCE_EXPLICIT_CALL && call->funcformat != COERCE_SQL_SYNTAX &&
	      call->funcresulttype != TIMEOID && call->funcresulttype != TIMETZOID) ||
	     strcmp(get_func_name(call->funcid), "date_trunc") == 0);

	return !total || any_nullable(call->args);
}

bool
term_is_nullable(const Expr *term)
{
	check_stack_depth();
	switch (nodeTag(term))
	{
		case T_Const:
			return ((const Const *) term)->constisnull;
		case T_Param:
			return !is_parameter(term) || ((const Param *) term)->paramid < 0 ||
			       ((const Param *) term)->paramid % VARIABLES_PER_COLUMN == 0;
		case T_RelabelType:
			return term_is_nullable(((const RelabelType *) term)->arg);
		case T_CollateExpr:
			return term_is_nullable(((const CollateExpr *) term)->arg);
		case T_CoerceViaIO:
			return term_is_nullable(((const CoerceViaIO *) term)->arg);
		case T_NullTest:
		case T_BooleanTest:
			return false;
		case T_OpExpr:
			return operator_is_nullable((const OpExpr *) term);
		case T_FuncExpr:
			return function_is_nullable((const FuncExpr *) term);
		case T_CoalesceExpr:
			return term_is_nullable(llast(((const CoalesceExpr *) term)->args));
		default:
			return true;
	}
}

static bool
any_always_null(List *terms)
{
	foreach_ptr (Expr, term, terms)
		if (term_is_always_null(term))
			return true;
	return false;
}

bool
term_is_always_null(const Expr *term)
{
	check_stack_depth();
	switch (nodeTag(term))
	{
		case T_Const:
			return ((const Const *) term)->constisnull;
		case T_RelabelType:
			return term_is_always_null(((const RelabelType *) term)->arg);
		case T_CoerceViaIO:
			return term_is_always_null(((const CoerceViaIO *) term)->arg);
		case T_OpExpr:
			return any_always_null(((const OpExpr *) term)->args) &&
			       op_strict(((const OpExpr *) term)->opno);
		case T_FuncExpr:
			return any_always_null(((const FuncExpr *) term)->args) &&
			       func_strict(((const FuncExpr *) term)->funcid);
		default:
			return false;
	}
}

Expr *
term_null_like(const Expr *like)
{
	const Node *node = (const Node *) like;
	int32 typmod = exprTypmod(node);
	Oid type = getBaseTypeAndTypmod(exprType(node), &typmod);

	return (Expr *) makeNullConst(type, typmod, exprCollation(node));
}

Oid
term_base_type(const Expr *term)
{
	return getBaseType(exprType((const Node *) term));
}

List *
terms_unknown(List *like)
{
	List *terms = NIL;

	foreach_ptr (Expr, term, like)
		terms = lappend(terms, term ? term_unknown(term, 0) : NULL);
	return terms;
}
