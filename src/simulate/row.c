/* Single rows: copying them, computing on them and converting their values. */
#include "postgres.h"

#include "access/sysattr.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "simulate/row.h"

struct Calculation
{
	MemoryContext context;
	Expr *expression;
	TupleDesc desc;
	ExprState *state;
	ExprContext *scope;
};

Row
row_of_nulls(int width)
{
	Row row = {palloc0(sizeof(Datum) * width), palloc(sizeof(bool) * width)};

	memset(row.nulls, true, sizeof(bool) * width);
	return row;
}

Row
row_copy(TupleDesc desc, Row row)
{
	Row copy = row_of_nulls(desc->natts);

	for (int i = 0; i < desc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(desc, i);

		if (row.nulls[i] || column->attisdropped)
			continue;
		copy.nulls[i] = false;
		copy.values[i] = column->attlen == -1
		                     ? PointerGetDatum(PG_DETOAST_DATUM_COPY(row.values[i]))
		                     : datumCopy(row.values[i], column->attbyval, column->attlen);
	}
	return copy;
}

Bitmapset *
row_differences(TupleDesc desc, Row a, Row b)
{
	Bitmapset *columns = NULL;

	for (int i = 0; i < desc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(desc, i);

		if (!column->attisdropped &&
		    (a.nulls[i] != b.nulls[i] ||
		     (!a.nulls[i] &&
		      !datum_image_eq(a.values[i], b.values[i], column->attbyval, column->attlen))))
			columns = bms_add_member(columns, i + 1);
	}
	return columns;
}

Row
row_duplicate(Row row, int width)
{
	Row copy = row_of_nulls(width);

	memcpy(copy.values, row.values, sizeof(Datum) * width);
	memcpy(copy.nulls, row.nulls, sizeof(bool) * width);
	return copy;
}

Calculation *
calculation_make(Expr *expression, TupleDesc desc)
{
	Calculation *calculation = palloc0(sizeof(Calculation));

	calculation->context = CurrentMemoryContext;
	calculation->expression = expression;
	calculation->desc = desc;
	return calculation;
}

static void
calculation_compile(Calculation *calculation)
{
	MemoryContext context = MemoryContextSwitchTo(calculation->context);

	calculation->scope = makeNode(ExprContext);
	calculation->scope->ecxt_per_query_memory = calculation->context;
	/* The plain copy has no generated columns: the executor refuses to read a virtual one. */
	if (calculation->desc)
		calculation->scope->ecxt_scantuple =
			MakeSingleTupleTableSlot(CreateTupleDescCopy(calculation->desc), &TTSOpsVirtual);
	calculation->state = ExecInitExpr(expression_planner(calculation->expression), NULL);
	MemoryContextSwitchTo(context);
}

Datum
calculation_with(Calculation *calculation, Row row, ParamListInfo parameters, bool *isnull)
{
	if (IsA(calculation->expression, Var) && ((Var *) calculation->expression)->varattno > 0)
	{
		int i = ((Var *) calculation->expression)->varattno - 1;

		*isnull = row.nulls[i];
		return row.values[i];
	}
	if (calculation->state == NULL)
		calculation_compile(calculation);

	TupleTableSlot *slot = calculation->scope->ecxt_scantuple;

	if (slot)
	{
		ExecClearTuple(slot);
		memcpy(slot->tts_values, row.values, sizeof(Datum) * calculation->desc->natts);
		memcpy(slot->tts_isnull, row.nulls, sizeof(bool) * calculation->desc->natts);
		ExecStoreVirtualTuple(slot);
	}
	calculation->scope->ecxt_param_list_info = parameters;
	calculation->scope->ecxt_per_tuple_memory = CurrentMemoryContext;
	return ExecEvalExpr(calculation->state, calculation->scope, isnull);
}

Datum
calculation_value(Calculation *calculation, Row row, bool *isnull)
{
	return calculation_with(calculation, row, NULL, isnull);
}

bool
calculation_holds(Calculation *calculation, Row row, bool if_null)
{
	bool isnull;
	Datum value = calculation_value(calculation, row, &isnull);

	return isnull ? if_null : DatumGetBool(value);
}

Expr *
time_parameter(int number)
{
	Param *parameter = makeNode(Param);

	parameter->paramkind = PARAM_EXTERN;
	parameter->paramid = number;
	parameter->paramtype = TIMESTAMPTZOID;
	parameter->paramtypmod = -1;
	parameter->location = -1;
	return (Expr *) parameter;
}

Const *
column_as_const(TupleDesc desc, Row row, AttrNumber column)
{
	Form_pg_attribute form = TupleDescAttr(desc, column - 1);
	ValueType type = column_base_type(desc, column);

	return makeConst(type.type, type.typmod, type.collation, form->attlen, row.values[column - 1],
	                 row.nulls[column - 1], form->attbyval);
}

Var *
column_var(TupleDesc desc, AttrNumber column)
{
	Form_pg_attribute form = TupleDescAttr(desc, column - 1);

	return makeVar(1, column, form->atttypid, form->atttypmod, form->attcollation, 0);
}

ValueType
column_base_type(TupleDesc desc, AttrNumber column)
{
	Form_pg_attribute form = TupleDescAttr(desc, column - 1);
	ValueType type = {.typmod = form->atttypmod, .collation = form->attcollation};

	type.type = getBaseTypeAndTypmod(form->atttypid, &type.typmod);
	return type;
}

Bitmapset *
column_set(List *columns)
{
	Bitmapset *set = NULL;

	foreach_int (column, columns)
		set = bms_add_member(set, column);
	return set;
}

Bitmapset *
columns_in(Node *expression, TupleDesc desc)
{
	Bitmapset *shifted = NULL;
	Bitmapset *columns = NULL;

	pull_varattnos(expression, 1, &shifted);
	foreach_member (member, shifted)
	{
		int column = member + FirstLowInvalidHeapAttributeNumber;

		if (column == InvalidAttrNumber)
			columns = bms_add_range(columns, 1, desc->natts);
		else if (column > 0)
			columns = bms_add_member(columns, column);
	}
	return columns;
}

static Datum
cast(const Const *value, Oid type, int32 typmod, CoercionContext strength)
{
	if (value->consttype == type && (typmod < 0 || typmod == value->consttypmod))
		return value->constvalue;

	Node *expression =
		coerce_to_target_type(NULL, (Node *) unconstify(Const *, value), value->consttype, type,
	                          typmod, strength, COERCE_IMPLICIT_CAST, -1);

	if (expression == NULL)
		elog(ERROR, "no cast from type %u to type %u", value->consttype, type);
	return castNode(Const, evaluate_expr((Expr *) expression, type, typmod, InvalidOid))
	    ->constvalue;
}

Datum
column_from_const(TupleDesc desc, AttrNumber column, const Const *value)
{
	Form_pg_attribute form = TupleDescAttr(desc, column - 1);

	return cast(value, form->atttypid, form->atttypmod, COERCION_ASSIGNMENT);
}

Datum
column_from_text(TupleDesc desc, AttrNumber column, const char *text)
{
	Form_pg_attribute form = TupleDescAttr(desc, column - 1);
	Oid function;
	Oid parameter;

	getTypeInputInfo(form->atttypid, &function, &parameter);
	return OidInputFunctionCall(function, unconstify(char *, text), parameter, form->atttypmod);
}

char *
column_as_text(TupleDesc desc, AttrNumber column, Datum value)
{
	Form_pg_attribute form = TupleDescAttr(desc, column - 1);
	if (form->atttypid == TEXTOID)
		return TextDatumGetCString(value);

	Const *constant = makeConst(form->atttypid, form->atttypmod, form->attcollation, form->attlen,
	                            value, false, form->attbyval);

	return TextDatumGetCString(cast(constant, TEXTOID, -1, COERCION_EXPLICIT));
}

static List *
append_elements(List *constants, Const *array)
{
	Oid type = get_element_type(array->consttype);
	ArrayIterator elements = array_create_iterator(DatumGetArrayTypeP(array->constvalue), 0, NULL);
	Datum value;
	bool isnull;

	while (array_iterate(elements, &value, &isnull))
		if (!isnull)
			constants = lappend(constants, makeConst(type, -1, array->constcollid, get_typlen(type),
			                                         value, false, get_typbyval(type)));
	return constants;
}

static bool
collect_constants(Node *node, void *context)
{
	List **constants = context;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, collect_constants, context, 0);
	if (!IsA(node, Const))
		return expression_tree_walker(node, collect_constants, context);

	Const *constant = (Const *) node;

	if (!constant->constisnull)
		*constants = type_is_array(constant->consttype) ? append_elements(*constants, constant)
		                                                : lappend(*constants, constant);
	return false;
}

List *
constants_in(Node *tree)
{
	List *constants = NIL;

	(void) collect_constants(tree, &constants);
	return constants;
}
