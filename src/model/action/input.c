/* The row variables: "input" in a transition, "old" and "new" in a change rule. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "model/action/input.h"
#include "model/store.h"

#define WHOLE_ROW 0

/* Variables are numbered from 0, in the order of their columns in the net's descriptor. */
static int
variable_count(const Net *net)
{
	return net_is_change_rule(net) ? 2 : 1;
}

static int
row_width(const Net *net)
{
	return net->desc->natts / variable_count(net);
}

static const char *
variable_name(const Net *net, int variable)
{
	return !net_is_change_rule(net) ? "input" : variable == 0 ? "old" : "new";
}

static bool
variable_exists(const Net *net, int variable)
{
	return !net_is_change_rule(net) ||
	       net->change->command != (variable == 0 ? CMD_INSERT : CMD_DELETE);
}

/* -1 if there is none of that name. */
static int
variable_named(const Net *net, const char *name)
{
	for (int variable = 0; variable < variable_count(net); variable++)
		if (strcmp(name, variable_name(net, variable)) == 0)
			return variable;
	return -1;
}

static int
variable_of(const Net *net, const Param *param)
{
	return param->paramid <= 0 ? -param->paramid : (param->paramid - 1) / row_width(net);
}

static AttrNumber
column_of(const Net *net, const Param *param)
{
	return param->paramid <= 0 ? WHOLE_ROW : (param->paramid - 1) % row_width(net) + 1;
}

static Node *
make_parameter(int number, Oid type, int32 typmod, Oid collation, int location)
{
	Param *param = makeNode(Param);

	param->paramkind = PARAM_EXTERN;
	param->paramid = number;
	param->paramtype = type;
	param->paramtypmod = typmod;
	param->paramcollid = collation;
	param->location = location;
	return (Node *) param;
}

Node *
input_for_column(int number, Form_pg_attribute column, int location)
{
	return make_parameter(number, column->atttypid, column->atttypmod, column->attcollation,
	                      location);
}

Expr *
input_clock(const Net *net)
{
	return (Expr *) make_parameter(clock_parameter(net), TIMESTAMPTZOID, -1, InvalidOid, -1);
}

static Node *
make_input(const Net *net, int variable, int column, int location)
{
	if (column == WHOLE_ROW)
		return make_parameter(-variable, get_rel_type_id(net->relid), -1, InvalidOid, location);
	return input_for_column(variable * row_width(net) + column,
	                        TupleDescAttr(net->desc, column - 1), location);
}

/* -1 if there is no such column. */
static int
column_named(const Net *net, const char *name)
{
	for (int i = 0; i < row_width(net); i++)
	{
		Form_pg_attribute attribute = TupleDescAttr(net->desc, i);

		if (!attribute->attisdropped && strcmp(NameStr(attribute->attname), name) == 0)
			return i + 1;
	}
	return -1;
}

/* The column that input, input.* or input.name stands for. */
static int
referenced_column(const Net *net, const ColumnRef *reference)
{
	if (list_length(reference->fields) == 1 || IsA(lsecond(reference->fields), A_Star))
		return WHOLE_ROW;
	return column_named(net, strVal(lsecond(reference->fields)));
}

/* For a name that means nothing, where the prefix was probably forgotten. */
static void
suggest_variable(const ActionSource *source, const ColumnRef *reference)
{
	const Net *net = source->net;
	const char *name = strVal(linitial(reference->fields));

	if (list_length(reference->fields) > 1 || column_named(net, name) < 0)
		return;
	refuse(source, reference->location, ERRCODE_UNDEFINED_COLUMN,
	       psprintf("The %s column is %s.%s.", net_is_change_rule(net) ? "row's" : "instance's",
	                variable_name(net, variable_exists(net, 0) ? 0 : 1), quote_identifier(name)),
	       "column \"%s\" does not exist", name);
}

/* Called for every name, with what it means in the query's own tables, if anything. */
static Node *
resolve_variable(ParseState *pstate, ColumnRef *reference, Node *table_column)
{
	ActionSource *source = pstate->p_ref_hook_state;
	const Net *net = source->net;

	if (list_length(reference->fields) > 2 || !IsA(linitial(reference->fields), String))
		return NULL;

	const char *name = strVal(linitial(reference->fields));
	int variable = variable_named(net, name);
	int column = referenced_column(net, reference);

	if (variable < 0 && table_column == NULL)
		suggest_variable(source, reference);
	if (variable < 0 || (table_column != NULL && (column < 0 || !variable_exists(net, variable))))
		return NULL;
	if (!variable_exists(net, variable))
		refuse(source, reference->location, ERRCODE_UNDEFINED_TABLE,
		       psprintf("Refer to the row as %s.", variable_name(net, 1 - variable)),
		       "a change rule for %s has no %s row", command_name(net->change->command), name);
	if (column < 0)
		refuse(
			source, reference->location, ERRCODE_UNDEFINED_COLUMN,
			psprintf("The fields of %s are the columns of \"%s\".", name, get_rel_name(net->relid)),
			"column %s.%s does not exist", name, strVal(lsecond(reference->fields)));
	if (table_column != NULL)
		refuse(source, reference->location, ERRCODE_AMBIGUOUS_COLUMN,
		       psprintf("The name %s is the %s row. Give the table another alias, or qualify its "
		                "column.",
		                name, net_is_change_rule(net) ? "changed" : "instance's"),
		       "reference to %s is ambiguous", name);
	source->uses_whole_row |= column == WHOLE_ROW;
	return make_input(net, variable, column, reference->location);
}

ParseState *
input_parse_state(ActionSource *source)
{
	ParseState *pstate = make_parsestate(NULL);

	pstate->p_sourcetext = source->text;
	pstate->p_post_columnref_hook = resolve_variable;
	pstate->p_ref_hook_state = source;
	return pstate;
}

bool
is_input(const Node *node)
{
	return IsA(node, Param) && ((const Param *) node)->paramkind == PARAM_EXTERN;
}

const char *
input_variable(const Net *net, const Param *param, AttrNumber *column)
{
	if (param->paramid <= 0 || param->paramid > net->desc->natts)
		return NULL;
	*column = column_of(net, param);
	return variable_name(net, variable_of(net, param));
}

static bool
is_whole_row(const Node *node)
{
	return is_input(node) && ((const Param *) node)->paramid <= 0;
}

/* Turns (input).name, which is also what input.* expands to, into input.name. */
static Node *
shorten_field(const Net *net, Node *node)
{
	FieldSelect *field = (FieldSelect *) node;

	if (IsA(node, FieldSelect) && is_whole_row((Node *) field->arg))
		return make_input(net, variable_of(net, (Param *) field->arg), field->fieldnum,
		                  exprLocation(node));
	return node;
}

Node *
input_row(Oid relid, int offset, int location)
{
	TupleDesc desc = relation_columns(relid);
	RowExpr *row = makeNode(RowExpr);

	for (int i = 0; i < desc->natts; i++)
		row->args = lappend(
			row->args, TupleDescAttr(desc, i)->attisdropped
						   ? (Node *) makeNullConst(INT4OID, -1, InvalidOid)
						   : input_for_column(offset + i + 1, TupleDescAttr(desc, i), location));
	row->row_typeid = get_rel_type_id(relid);
	row->row_format = COERCE_EXPLICIT_CAST;
	row->location = location;
	return (Node *) row;
}

static Node *
expand_rows(Node *node, void *context)
{
	const Net *net = context;

	if (node == NULL)
		return NULL;
	node = shorten_field(net, node);
	if (is_whole_row(node))
		return input_row(net->relid, variable_of(net, (Param *) node) * row_width(net),
		                 exprLocation(node));
	if (IsA(node, Query))
		return (Node *) query_tree_mutator((Query *) node, expand_rows, context, 0);
	return expression_tree_mutator(node, expand_rows, context);
}

Node *
input_expand_rows(const Net *net, Node *tree)
{
	return expand_rows(tree, unconstify(Net *, net));
}

typedef struct Nesting
{
	const Net *net;
	int depth;
} Nesting;

/*
 * To the deparser each variable is a table on a level of its own outside every query, whose name
 * inner aliases then avoid.
 */
static Node *
parameters_to_vars(Node *node, void *context)
{
	Nesting *nesting = context;
	const Net *net = nesting->net;

	if (node == NULL)
		return NULL;
	node = shorten_field(net, node);
	if (is_input(node))
	{
		Param *param = (Param *) node;

		if (param->paramid == clock_parameter(net))
			return (Node *) makeFuncExpr(F_NOW, TIMESTAMPTZOID, NIL, InvalidOid, InvalidOid,
			                             COERCE_EXPLICIT_CALL);
		return (Node *) makeVar(1, column_of(net, param), param->paramtype, param->paramtypmod,
		                        param->paramcollid, nesting->depth + variable_of(net, param));
	}
	if (IsA(node, Query))
		return (Node *) query_tree_mutator((Query *) node, parameters_to_vars,
		                                   &((Nesting){net, nesting->depth + 1}), 0);
	return expression_tree_mutator(node, parameters_to_vars, context);
}

char *
input_deparse(const Net *net, Node *expression)
{
	List *levels = NIL;

	for (int variable = 0; variable < variable_count(net); variable++)
		levels = list_concat(levels, deparse_context_for(variable_name(net, variable), net->relid));
	return deparse_expression(parameters_to_vars(expression, &(Nesting){net, 0}), levels, true,
	                          false);
}
