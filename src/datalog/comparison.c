/* Recognising the operators and casts whose meaning the passes rely on. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "catalog/extension.h"
#include "datalog/comparison.h"
#include "datalog/term.h"

#define FIT_FUNCTION "mdbp_value_fit"
#define NEAR_FUNCTION "mdbp_values_near"

static bool
relationship_by_name(Oid opno, Relationship *result)
{
	HeapTuple row = SearchSysCache1(OPEROID, ObjectIdGetDatum(opno));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for operator %u", opno);

	const char *name = NameStr(((Form_pg_operator) GETSTRUCT(row))->oprname);
	bool known = true;

	if (strcmp(name, "=") == 0)
		*result = IS_EQUAL;
	else if (strcmp(name, "<>") == 0)
		*result = IS_UNEQUAL;
	else if (strcmp(name, "<") == 0 || strcmp(name, "<=") == 0)
		*result = IS_BELOW;
	else if (strcmp(name, ">") == 0 || strcmp(name, ">=") == 0)
		*result = IS_ABOVE;
	else
		known = false;
	ReleaseSysCache(row);
	return known;
}

bool
operator_relationship(Oid opno, Expr *left, Oid collation, Relationship *result)
{
	Oid type = term_base_type(left);

	if (OidIsValid(collation) && !get_collation_isdeterministic(collation))
		return false;
	if (values_kind(type) != VALUES_OTHER)
		return opno < FirstGenbkiObjectId && relationship_by_name(opno, result);
	if (type_is_rowtype(type))
		return false;

	Oid equality = lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr;

	*result = opno == equality ? IS_EQUAL : IS_UNEQUAL;
	return OidIsValid(equality) && (opno == equality || get_negator(opno) == equality);
}

bool
comparison_of(const Expr *term, Comparison *result)
{
	const OpExpr *op = (const OpExpr *) term;

	if (!IsA(term, OpExpr) || list_length(op->args) != 2 || op->opresulttype != BOOLOID)
		return false;
	result->left = linitial(op->args);
	result->right = lsecond(op->args);
	return values_kind(term_base_type(result->left)) ==
	           values_kind(term_base_type(result->right)) &&
	       operator_relationship(op->opno, result->left, op->inputcollid, &result->relationship);
}

static bool
equal_means_identical(Expr *term)
{
	Column column = column_of_term("value", term_strip_relabel(term));

	return values_equal_means_identical(column_value_type(&column));
}

bool
comparison_is_identity(const Expr *term, Comparison *result)
{
	return comparison_of(term, result) && result->relationship == IS_EQUAL &&
	       exprType((Node *) result->left) == exprType((Node *) result->right) &&
	       equal_means_identical(result->left) && equal_means_identical(result->right);
}

bool
absence_of(const Formula *formula, Absence *result)
{
	const Formula *exists = formula->kind == FORMULA_NOT ? linitial(formula->parts) : NULL;
	const Atom *row = exists && list_length(exists->atoms) == 1 ? linitial(exists->atoms) : NULL;
	const Formula *body = row ? linitial(exists->parts) : NULL;
	Comparison equality;

	if (row == NULL || row->predicate->kind != PREDICATE_STORED || body->kind != FORMULA_TEST ||
	    !comparison_of(body->test, &equality) || equality.relationship != IS_EQUAL)
		return false;

	Expr *a = term_strip_lossless_casts(equality.left);
	Expr *b = term_strip_lossless_casts(equality.right);

	*result = term_column_in(a, row) > 0 ? (Absence){row->predicate, term_column_in(a, row), b}
	                                     : (Absence){row->predicate, term_column_in(b, row), a};
	return result->column > 0 && !term_mentions(result->value, row);
}

static bool
is_lossless_cast(const FuncExpr *call)
{
	switch (call->funcid)
	{
		case F_INT4_INT2:
		case F_INT8_INT2:
		case F_INT8_INT4:
		case F_NUMERIC_INT2:
		case F_NUMERIC_INT4:
		case F_NUMERIC_INT8:
		case F_FLOAT8_INT2:
		case F_FLOAT8_INT4:
		case F_FLOAT8_FLOAT4:
		case F_TIMESTAMP_DATE:
			return true;
		default:
			return false;
	}
}

/* A relabelling may change what equality means, as from citext to text. */
static bool
is_lossless_relabel(const RelabelType *relabel)
{
	Oid from = term_base_type(relabel->arg);
	Oid to = getBaseType(relabel->resulttype);

	return from == to || ((from == TEXTOID || from == VARCHAROID) &&
	                      (to == TEXTOID || (to == VARCHAROID && relabel->resulttypmod < 0)));
}

Expr *
term_strip_lossless_casts(Expr *term)
{
	for (;;)
	{
		if (IsA(term, CollateExpr))
			term = ((CollateExpr *) term)->arg;
		else if (IsA(term, RelabelType) && is_lossless_relabel((RelabelType *) term))
			term = ((RelabelType *) term)->arg;
		else if (IsA(term, FuncExpr) && is_lossless_cast((FuncExpr *) term))
			term = linitial(((FuncExpr *) term)->args);
		else
			return term;
	}
}

ValueType
column_value_type(const Column *column)
{
	ValueType type = {InvalidOid, column->typmod, column->collation};

	type.type = getBaseTypeAndTypmod(column->type, &type.typmod);
	return type;
}

static Expr *
int_const(int value)
{
	return (Expr *) makeConst(INT4OID, -1, InvalidOid, sizeof(int32), Int32GetDatum(value), false,
	                          true);
}

static FuncExpr *
values_call(const char *name, Expr *term, ValueType type, List *more)
{
	Oid signature[] = {ANYOID, ANYELEMENTOID, INT4OID, INT4OID};
	List *arguments = list_concat(
		list_make3(term, makeNullConst(type.type, -1, type.collation), int_const(type.typmod)),
		more);
	Oid function =
		GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
	                    PointerGetDatum(buildoidvector(signature, list_length(arguments))),
	                    ObjectIdGetDatum(extension_schema()));

	if (!OidIsValid(function))
		elog(ERROR, "function %s is missing from the extension", name);
	return makeFuncExpr(function, type.type, arguments, type.collation, type.collation,
	                    COERCE_EXPLICIT_CALL);
}

bool
term_is_calendar_field(const Expr *term)
{
	const FuncExpr *call = (const FuncExpr *) term;

	if (!IsA(term, FuncExpr) || call->funcid >= FirstGenbkiObjectId ||
	    list_length(call->args) != 2 || !IsA(linitial(call->args), Const) ||
	    ((Const *) linitial(call->args))->constisnull ||
	    values_kind(term_base_type(lsecond(call->args))) != VALUES_MOMENT ||
	    (strcmp(get_func_name(call->funcid), "extract") != 0 &&
	     strcmp(get_func_name(call->funcid), "date_part") != 0))
		return false;

	char *field = TextDatumGetCString(((Const *) linitial(call->args))->constvalue);

	return pg_strcasecmp(field, "year") == 0 || pg_strcasecmp(field, "quarter") == 0 ||
	       pg_strcasecmp(field, "month") == 0;
}

bool
type_is_integer(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

/* The precision is in the upper half, and the scale a signed 11-bit number. */
int
numeric_scale_of(int32 typmod)
{
	return (((typmod - VARHDRSZ) & 0x7ff) ^ 0x400) - 0x400;
}

static bool
always_fits(Expr *term, ValueType type)
{
	int32 typmod = exprTypmod((Node *) term);
	Oid from = getBaseTypeAndTypmod(exprType((Node *) term), &typmod);
	bool strings = (from == TEXTOID || from == VARCHAROID) &&
	               (type.type == TEXTOID || type.type == VARCHAROID);

	if (from == NUMERICOID && type.type == NUMERICOID && typmod >= 0 && typmod <= type.typmod)
		return numeric_scale_of(typmod) == numeric_scale_of(type.typmod);
	if (strings && typmod >= 0 && typmod <= type.typmod)
		return true;
	return (from == type.type || strings) && (type.typmod < 0 || type.typmod == typmod);
}

Expr *
term_fit(Expr *term, const Column *column)
{
	ValueType type = column_value_type(column);

	if (term_is_constant(term))
	{
		Const *value = copyObject(term_evaluate(term));

		value->consttype = getBaseType(value->consttype);
		value = value->constisnull ? NULL : values_fit(type, value);
		return (Expr *) (value ? value : makeNullConst(type.type, type.typmod, type.collation));
	}
	term = term_strip_lossless_casts(term);
	if (always_fits(term, type))
		return term_relabel(term, type.type, -1);
	return (Expr *) values_call(FIT_FUNCTION, term, type, NIL);
}

bool
term_is_fit_call(const Expr *term)
{
	const FuncExpr *call = (const FuncExpr *) term;

	return IsA(term, FuncExpr) && call->funcid >= FirstNormalObjectId &&
	       strcmp(get_func_name(call->funcid), FIT_FUNCTION) == 0 &&
	       get_func_namespace(call->funcid) == extension_schema();
}

Expr *
term_near(Expr *term, const Column *column, int count)
{
	FuncExpr *call =
		values_call(NEAR_FUNCTION, term, column_value_type(column), list_make1(int_const(count)));

	call->funcretset = true;
	return (Expr *) call;
}
