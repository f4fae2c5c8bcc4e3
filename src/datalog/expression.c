/* Building and evaluating the SQL expressions that terms are made of. */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_collate.h"
#include "parser/parse_expr.h"
#include "parser/parser.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/timestamp.h"
#include "utils/typcache.h"

#include "common/settings.h"
#include "datalog/comparison.h"
#include "datalog/term.h"

#define MAX_PLAIN_ARGUMENTS 3

/* Most of what is evaluated is one built-in call on constants, which needs no executor. */
static Oid
plain_function(const Expr *call)
{
	List *arguments = call_arguments(call);

	if (arguments == NIL || list_length(arguments) > MAX_PLAIN_ARGUMENTS ||
	    expression_returns_set((Node *) call))
		return InvalidOid;
	foreach_ptr (Expr, argument, arguments)
	{
		const Const *value = (Const *) term_strip_relabel(argument);

		if (!IsA(value, Const) || value->constisnull)
			return InvalidOid;
	}

	Oid function = IsA(call, OpExpr) ? get_opcode(((const OpExpr *) call)->opno)
	                                 : ((const FuncExpr *) call)->funcid;

	return function < FirstGenbkiObjectId ? function : InvalidOid;
}

static Const *
evaluate_call(Expr *call, Oid function)
{
	LOCAL_FCINFO(info, MAX_PLAIN_ARGUMENTS);
	FmgrInfo lookup;
	int16 length;
	bool by_value;

	fmgr_info(function, &lookup);
	fmgr_info_set_expr((Node *) call, &lookup);
	InitFunctionCallInfoData(*info, &lookup, list_length(call_arguments(call)),
	                         exprInputCollation((Node *) call), NULL, NULL);
	foreach_ptr (Expr, argument, call_arguments(call))
		info->args[foreach_current_index(argument)] =
			(NullableDatum){((Const *) term_strip_relabel(argument))->constvalue, false};

	Datum result = FunctionCallInvoke(info);

	get_typlenbyval(exprType((Node *) call), &length, &by_value);
	return makeConst(exprType((Node *) call), exprTypmod((Node *) call),
	                 exprCollation((Node *) call), length, result, info->isnull, by_value);
}

Const *
term_evaluate(Expr *term)
{
	Node *node = (Node *) term;
	Oid function = plain_function(term);

	if (IsA(term, Const))
		return (Const *) term;
	if (OidIsValid(function))
		return evaluate_call(term, function);
	return (Const *) evaluate_expr(expression_planner(copyObject(term)), exprType(node),
	                               exprTypmod(node), exprCollation(node));
}

static Node *
template_argument(ParseState *state, ParamRef *reference)
{
	return copyObject(list_nth(state->p_ref_hook_state, reference->number - 1));
}

Expr *
term_from_sql(const char *sql, List *terms)
{
	int level = neutral_settings_begin();
	RawStmt *raw = linitial(raw_parser(psprintf("SELECT %s", sql), RAW_PARSE_DEFAULT));
	ResTarget *target = linitial(castNode(SelectStmt, raw->stmt)->targetList);
	ParseState *state = make_parsestate(NULL);

	state->p_paramref_hook = template_argument;
	state->p_ref_hook_state = terms;

	Node *expression = transformExpr(state, target->val, EXPR_KIND_SELECT_TARGET);

	assign_expr_collations(state, expression);
	free_parsestate(state);
	neutral_settings_end(level);
	return (Expr *) expression;
}

Expr *
term_of_count(int64 count)
{
	return (Expr *) makeConst(INT8OID, -1, InvalidOid, sizeof(count), Int64GetDatum(count), false,
	                          FLOAT8PASSBYVAL);
}

Expr *
term_of_time(TimestampTz time)
{
	return (Expr *) makeConst(TIMESTAMPTZOID, -1, InvalidOid, sizeof(time),
	                          TimestampTzGetDatum(time), false, FLOAT8PASSBYVAL);
}

Expr *
term_is_null(Expr *term)
{
	NullTest *test = makeNode(NullTest);

	test->arg = term;
	test->nulltesttype = IS_NULL;
	test->location = -1;
	return (Expr *) test;
}

Expr *
term_as_text(Expr *term)
{
	CoerceViaIO *cast = makeNode(CoerceViaIO);

	cast->arg = term;
	cast->resulttype = TEXTOID;
	cast->resultcollid = DEFAULT_COLLATION_OID;
	cast->coerceformat = COERCE_EXPLICIT_CAST;
	cast->location = -1;
	return (Expr *) cast;
}

Expr *
term_relabel(Expr *term, Oid type, int32 typmod)
{
	if (exprType((Node *) term) == type)
		return term;
	return (Expr *) makeRelabelType(term, type, typmod, exprCollation((Node *) term),
	                                COERCE_IMPLICIT_CAST);
}

Expr *
term_strip_relabel(Expr *term)
{
	while (IsA(term, RelabelType) || IsA(term, CollateExpr))
		term = IsA(term, RelabelType) ? ((RelabelType *) term)->arg : ((CollateExpr *) term)->arg;
	return term;
}

static Expr *
operand(Expr *term, Oid declared)
{
	bool generic = IsPolymorphicType(declared) || declared == RECORDOID;

	return term_relabel(term, generic ? term_base_type(term) : declared, -1);
}

Expr *
term_operator(Oid opno, Expr *a, Expr *b, Oid collation)
{
	Oid left;
	Oid right;

	op_input_types(opno, &left, &right);

	OpExpr *op = (OpExpr *) make_opclause(opno, BOOLOID, false, operand(a, left), operand(b, right),
	                                      InvalidOid, collation);

	set_opfuncid(op);
	return (Expr *) op;
}

Expr *
term_equality(Expr *a, Expr *b)
{
	Oid type = term_base_type(a);

	/* ROW(...) = ROW(...) would read back as a comparison with other rules for NULL. */
	if (type_is_rowtype(type) || type == RECORDARRAYOID)
		return NULL;

	Oid equality = lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr;
	Oid collation = exprCollation((Node *) a);

	if (!OidIsValid(collation) && type_is_collatable(type))
		return NULL;
	return OidIsValid(equality) ? term_operator(equality, a, b, collation) : NULL;
}

List *
term_array_elements(Expr *array)
{
	Const *value = term_evaluate(array);
	Oid type = getBaseType(get_base_element_type(value->consttype));
	List *elements = NIL;
	int16 length;
	bool by_value;
	Datum element;
	bool is_null;

	if (value->constisnull)
		return NIL;
	get_typlenbyval(type, &length, &by_value);

	ArrayIterator iterator = array_create_iterator(DatumGetArrayTypeP(value->constvalue), 0, NULL);

	while (array_iterate(iterator, &element, &is_null))
		elements = lappend(
			elements, makeConst(type, -1, value->constcollid, length, element, is_null, by_value));
	return elements;
}

List *
call_arguments(const Expr *term)
{
	return IsA(term, OpExpr)     ? ((const OpExpr *) term)->args
	       : IsA(term, FuncExpr) ? ((const FuncExpr *) term)->args
	                             : NIL;
}

Expr *
call_with_arguments(const Expr *call, List *arguments)
{
	Size size = IsA(call, OpExpr) ? sizeof(OpExpr) : sizeof(FuncExpr);
	Expr *copy = memcpy(palloc(size), call, size);

	*(IsA(call, OpExpr) ? &((OpExpr *) copy)->args : &((FuncExpr *) copy)->args) = arguments;
	return copy;
}
