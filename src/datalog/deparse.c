/* Terms as SQL text, by way of PostgreSQL's own deparser. */
#include "postgres.h"

#include <ctype.h>

#include "access/transam.h"
#include "catalog/pg_collation.h"
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "common/attempt.h"
#include "common/settings.h"
#include "datalog/deparse.h"
#include "datalog/term.h"

static bool
has_special_collation(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, has_special_collation, context, 0);

	if (IsA(node, RowCompareExpr))
		foreach_oid (compared, ((RowCompareExpr *) node)->inputcollids)
			if (OidIsValid(compared) && compared != DEFAULT_COLLATION_OID)
				return true;

	Oid collation = IsA(node, Param) ? exprCollation(node) : exprInputCollation(node);

	return (OidIsValid(collation) && collation != DEFAULT_COLLATION_OID) ||
	       expression_tree_walker(node, has_special_collation, context);
}

static List *
collated_arguments(Node *node)
{
	switch (nodeTag(node))
	{
		case T_OpExpr:
		case T_DistinctExpr:
		case T_NullIfExpr:
			return ((OpExpr *) node)->args;
		case T_ScalarArrayOpExpr:
			return ((ScalarArrayOpExpr *) node)->args;
		case T_FuncExpr:
			return ((FuncExpr *) node)->funcformat == COERCE_EXPLICIT_CALL &&
			               !((FuncExpr *) node)->funcvariadic
			           ? ((FuncExpr *) node)->args
			           : NIL;
		case T_MinMaxExpr:
			return ((MinMaxExpr *) node)->args;
		default:
			return NIL;
	}
}

static void
collate_argument(ListCell *cell, Oid collation)
{
	Node *argument = lfirst(cell);

	if (!OidIsValid(collation) || IsA(argument, NamedArgExpr) ||
	    !type_is_collatable(exprType(argument)) ||
	    (IsA(argument, Param) && ((Param *) argument)->paramkind == PARAM_SUBLINK))
		return;

	CollateExpr *collate = makeNode(CollateExpr);

	collate->arg = (Expr *) argument;
	collate->collOid = collation;
	collate->location = -1;
	lfirst(cell) = collate;
}

/* A variable may have been replaced by one of another collation, which must not take over. */
static Node *
spell_out_collations(Node *node, void *context)
{
	ListCell *cell;

	if (node == NULL)
		return NULL;
	if (IsA(node, Query))
		return (Node *) query_tree_mutator((Query *) node, spell_out_collations, context, 0);
	node = expression_tree_mutator(node, spell_out_collations, context);
	foreach (cell, collated_arguments(node))
		collate_argument(cell, exprInputCollation(node));
	if (IsA(node, RowCompareExpr))
		foreach_oid (collation, ((RowCompareExpr *) node)->inputcollids)
		{
			collate_argument(
				list_nth_cell(((RowCompareExpr *) node)->largs, foreach_current_index(collation)),
				collation);
			collate_argument(
				list_nth_cell(((RowCompareExpr *) node)->rargs, foreach_current_index(collation)),
				collation);
		}
	return node;
}

/* Where the node keeps how it is printed, if it is a kind of node that can be a cast. */
static CoercionForm *
cast_format(Node *node)
{
	switch (nodeTag(node))
	{
		case T_FuncExpr:
			return &((FuncExpr *) node)->funcformat;
		case T_RelabelType:
			return &((RelabelType *) node)->relabelformat;
		case T_CoerceViaIO:
			return &((CoerceViaIO *) node)->coerceformat;
		case T_ArrayCoerceExpr:
			return &((ArrayCoerceExpr *) node)->coerceformat;
		case T_ConvertRowtypeExpr:
			return &((ConvertRowtypeExpr *) node)->convertformat;
		case T_CoerceToDomain:
			return &((CoerceToDomain *) node)->coercionformat;
		case T_RowExpr:
			return ((RowExpr *) node)->row_typeid == RECORDOID ? NULL
			                                                   : &((RowExpr *) node)->row_format;
		default:
			return NULL;
	}
}

/*
 * Beneath another cast, or in syntax such as EXTRACT, PostgreSQL leaves an implicit cast out for
 * the parser to put back. That fails for a substituted term: a timestamp assigned to a date column,
 * and cast back by the query, would keep its time of day. So every cast is made explicit, except on
 * the operand of a CASE, which has no text of its own.
 */
static Node *
spell_out_casts(Node *node, void *context)
{
	if (node == NULL || IsA(node, Const))
		return node;
	if (IsA(node, Query))
		return (Node *) query_tree_mutator((Query *) node, spell_out_casts, context, 0);

	if (IsA(strip_implicit_coercions(node), CaseTestExpr))
		return node;
	node = expression_tree_mutator(node, spell_out_casts, context);

	CoercionForm *format = cast_format(node);

	if (format != NULL && *format == COERCE_IMPLICIT_CAST)
		*format = COERCE_EXPLICIT_CAST;
	return node;
}

#ifdef USE_ASSERT_CHECKING
/* Lists the functions and operators that are applied to variables. */
static bool
collect_calls(Node *node, void *calls)
{
	if (node == NULL || term_is_constant((Expr *) node))
		return false;
	if (IsA(node, FuncExpr) || IsA(node, OpExpr))
		*(List **) calls =
			lappend_oid(*(List **) calls, IsA(node, FuncExpr) ? ((FuncExpr *) node)->funcid
		                                                      : ((OpExpr *) node)->opno);
	return expression_tree_walker(node, collect_calls, calls);
}

static const char *
name_by_position(Expr *variable, void *variables)
{
	int position = 0;

	while (!equal(list_nth(variables, position), variable))
		position++;
	return psprintf("$%d", position + 1);
}

static void
read_back(void *arg)
{
	Expr **term = arg;
	List *variables = term_variables(*term);

	*term = term_from_sql(term_deparse(*term, name_by_position, variables), variables);
}

/*
 * Whether the term's text still makes each of its calls. Text that does not parse at all is no
 * danger, since it ends the check.
 */
static bool
reads_back(Expr *term)
{
	Expr *parsed = term;
	List *before = NIL;
	List *after = NIL;

	if (attempt(read_back, &parsed) != NULL)
		return true;
	collect_calls((Node *) term, &before);
	collect_calls((Node *) parsed, &after);
	return list_difference_oid(before, after) == NIL;
}
#endif

/* Copies a quoted string or name. A doubled quote reads as two of them, which is as good. */
static const char *
copy_quoted(StringInfo out, const char *start)
{
	const char *end = strchr(start + 1, *start) + 1;

	/* A name like this could capture the alias of an atom. */
	if (*start == '"' && *end == '.' && isdigit((unsigned char) end[-2]) &&
	    memchr(start, '$', end - start))
		give_up(doubt_make("Rename the alias.",
		                   "A table alias contains a dollar sign and ends in a digit."));
	appendBinaryStringInfo(out, start, (int) (end - start));
	return end;
}

static Expr *
variable_numbered(List *variables, long number)
{
	foreach_node (Param, variable, variables)
		if (variable->paramid == number)
			return (Expr *) variable;
	elog(ERROR, "variable %ld is not in its term", number);
}

/* Outside quotes, a dollar sign can only begin a variable. */
char *
term_deparse(Expr *term, VariableNamer namer, void *arg)
{
	Node *node = (Node *) term;
	List *variables = term_variables(term);
	StringInfoData out;

	if (IsA(term, Param))
		return pstrdup(namer(term, arg));
	Assert(namer == name_by_position || checkExprHasSubLink(node) || reads_back(term));
	node = spell_out_casts(node, NULL);
	if (has_special_collation(node, NULL))
		node = spell_out_collations(node, NULL);
	initStringInfo(&out);
	char *printed = deparse_expression(node, NIL, false, true);

	for (const char *c = printed; *c != '\0';)
	{
		char *end;

		if (*c == '\'' || *c == '"')
			c = copy_quoted(&out, c);
		else if (*c != '$')
			appendStringInfoChar(&out, *c++);
		else
		{
			appendStringInfoString(
				&out, namer(variable_numbered(variables, strtol(c + 1, &end, 10)), arg));
			c = end;
		}
	}

	/* Each buffer is a kilobyte, and a check prints thousands of terms. */
	char *text = pstrdup(out.data);

	pfree(printed);
	pfree(out.data);
	return text;
}

char *
query_deparse(Query *query)
{
	SubLink *link = makeNode(SubLink);
	int level = neutral_settings_begin();

	link->subLinkType = EXPR_SUBLINK;
	link->subselect = copyObject((Node *) query);

	char *text = deparse_expression((Node *) link, NIL, false, true);

	neutral_settings_end(level);
	return text;
}

static bool
has_foreign_operator(Node *node, void *context)
{
	if (node == NULL)
		return false;
	if ((IsA(node, OpExpr) || IsA(node, DistinctExpr) || IsA(node, NullIfExpr)) &&
	    ((OpExpr *) node)->opno >= FirstNormalObjectId)
		return true;
	if (IsA(node, RowCompareExpr))
		foreach_oid (opno, ((RowCompareExpr *) node)->opnos)
			if (opno >= FirstNormalObjectId)
				return true;
	return expression_tree_walker(node, has_foreign_operator, context);
}

static bool
prints_differently(Node *node, void *context)
{
	Node *implied = NULL;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, prints_differently, context, 0);
	if (IsA(node, DistinctExpr) || IsA(node, NullIfExpr) || IsA(node, RowCompareExpr) ||
	    (IsA(node, CaseExpr) && ((CaseExpr *) node)->arg != NULL))
		implied = node;
	else if (IsA(node, SubLink))
		implied = ((SubLink *) node)->testexpr;
	else if (IsA(node, JoinExpr) && ((JoinExpr *) node)->usingClause != NIL)
		implied = ((JoinExpr *) node)->quals;
	return has_foreign_operator(implied, NULL) ||
	       expression_tree_walker(node, prints_differently, context);
}

bool
tree_is_printable(Node *tree)
{
	return !prints_differently(tree, NULL);
}

Predicate *
predicate_of_values(const char *name, Column column, List *values)
{
	Predicate *predicate = predicate_make(PREDICATE_STORED, name, 1);
	int level = neutral_settings_begin();
	StringInfoData sql;

	initStringInfo(&sql);
	foreach_ptr (Node, value, values)
		appendStringInfo(&sql, "%s(%s)", sql.len ? ", " : "(VALUES ",
		                 deparse_expression(value, NIL, false, true));
	neutral_settings_end(level);
	column.name = "value";
	predicate->columns[0] = column;
	predicate->from_item = psprintf("%s)", sql.data);
	predicate->needs_column_list = predicate->is_choices = true;
	predicate->constants = list_length(values);
	return predicate;
}
