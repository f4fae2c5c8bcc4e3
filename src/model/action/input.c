/* The row variable "input". */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "common/compat.h"
#include "model/action/input.h"

#define INPUT_NAME "input"
#define WHOLE_ROW 0

static Node *
make_input(const Net *net, int column, int location)
{
	Param *param = makeNode(Param);

	param->paramkind = PARAM_EXTERN;
	param->paramid = column;
	param->location = location;
	if (column == WHOLE_ROW)
	{
		param->paramtype = get_rel_type_id(net->relid);
		param->paramtypmod = -1;
	}
	else
	{
		Form_pg_attribute attribute = TupleDescAttr(net->desc, column - 1);

		param->paramtype = attribute->atttypid;
		param->paramtypmod = attribute->atttypmod;
		param->paramcollid = attribute->attcollation;
	}
	return (Node *) param;
}

/* -1 if there is no such column. */
static int
column_named(const Net *net, const char *name)
{
	for (int i = 0; i < net->desc->natts; i++)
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
suggest_input(const ActionSource *source, const ColumnRef *reference)
{
	const char *name = strVal(linitial(reference->fields));

	if (list_length(reference->fields) == 1 && column_named(source->net, name) > 0)
		refuse(source, reference->location, ERRCODE_UNDEFINED_COLUMN,
		       psprintf("The instance's column is input.%s.", quote_identifier(name)),
		       "column \"%s\" does not exist", name);
}

/* Called for every name, with what it means in the query's own tables, if anything. */
static Node *
resolve_input(ParseState *pstate, ColumnRef *reference, Node *table_column)
{
	ActionSource *source = pstate->p_ref_hook_state;
	Node *first = linitial(reference->fields);

	if (list_length(reference->fields) > 2 || !IsA(first, String))
		return NULL;
	if (strcmp(strVal(first), INPUT_NAME) != 0)
	{
		if (table_column == NULL)
			suggest_input(source, reference);
		return NULL;
	}

	int column = referenced_column(source->net, reference);

	if (column < 0 && table_column != NULL)
		return NULL;
	if (column < 0)
		refuse(source, reference->location, ERRCODE_UNDEFINED_COLUMN,
		       psprintf("The fields of input are the columns of \"%s\".",
		                get_rel_name(source->net->relid)),
		       "column input.%s does not exist", strVal(lsecond(reference->fields)));
	if (table_column != NULL)
		refuse(
			source, reference->location, ERRCODE_AMBIGUOUS_COLUMN,
			"The name input is the instance's row. Give the table another alias, or qualify its column.",
			"reference to input is ambiguous");
	source->uses_whole_row |= column == WHOLE_ROW;
	return make_input(source->net, column, reference->location);
}

ParseState *
input_parse_state(ActionSource *source)
{
	ParseState *pstate = make_parsestate(NULL);

	pstate->p_sourcetext = source->text;
	pstate->p_post_columnref_hook = resolve_input;
	pstate->p_ref_hook_state = source;
	return pstate;
}

bool
is_input(const Node *node)
{
	return IsA(node, Param) && ((const Param *) node)->paramkind == PARAM_EXTERN;
}

static bool
is_whole_input(const Node *node)
{
	return is_input(node) && ((const Param *) node)->paramid == WHOLE_ROW;
}

/* Turns (input).name, which is also what input.* expands to, into input.name. */
static Node *
shorten_field(const Net *net, Node *node)
{
	FieldSelect *field = (FieldSelect *) node;

	if (IsA(node, FieldSelect) && is_whole_input((Node *) field->arg))
		return make_input(net, field->fieldnum, exprLocation(node));
	return node;
}

static Node *
make_input_row(const Net *net, const Param *whole)
{
	RowExpr *row = makeNode(RowExpr);

	for (int i = 0; i < net->desc->natts; i++)
		row->args = lappend(row->args, TupleDescAttr(net->desc, i)->attisdropped
		                                   ? (Node *) makeNullConst(INT4OID, -1, InvalidOid)
		                                   : make_input(net, i + 1, whole->location));
	row->row_typeid = whole->paramtype;
	row->row_format = COERCE_EXPLICIT_CAST;
	row->location = whole->location;
	return (Node *) row;
}

static Node *
expand_rows(Node *node, void *net)
{
	if (node == NULL)
		return NULL;
	node = shorten_field(net, node);
	if (is_whole_input(node))
		return make_input_row(net, (Param *) node);
	if (IsA(node, Query))
		return (Node *) query_tree_mutator((Query *) node, expand_rows, net, 0);
	return expression_tree_mutator(node, expand_rows, net);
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

/* To the deparser input is a table outside every query, whose name inner aliases then avoid. */
static Node *
inputs_to_vars(Node *node, void *context)
{
	Nesting *nesting = context;

	if (node == NULL)
		return NULL;
	node = shorten_field(nesting->net, node);
	if (is_input(node))
	{
		Param *param = (Param *) node;

		return (Node *) makeVar(1, param->paramid, param->paramtype, param->paramtypmod,
		                        param->paramcollid, nesting->depth);
	}
	if (IsA(node, Query))
		return (Node *) query_tree_mutator((Query *) node, inputs_to_vars,
		                                   &((Nesting){nesting->net, nesting->depth + 1}), 0);
	return expression_tree_mutator(node, inputs_to_vars, context);
}

char *
input_deparse(const Net *net, Node *expression)
{
	return deparse_expression(inputs_to_vars(expression, &(Nesting){net, 0}),
	                          deparse_context_for(INPUT_NAME, net->relid), true, false);
}
