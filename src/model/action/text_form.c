/*
 * Spelling out TimeZone and DateStyle where a time is turned into text or JSON, or read from text.
 * SQL has no words for that, so the rule calls the extension's mdbp_pinned_* functions.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "common/compat.h"
#include "common/settings.h"
#include "model/action/settings_dependence.h"
#include "model/action/text_form.h"
#include "model/store.h"

static Node *
setting_value(const char *name)
{
	return (Node *) makeConst(TEXTOID, -1, DEFAULT_COLLATION_OID, -1,
	                          CStringGetTextDatum(GetConfigOption(name, false, false)), false,
	                          false);
}

/* Calls the function with the value, then the present settings, then a sample of its result. */
static Node *
call_pinned(const char *name, Node *value, Oid result, bool takes_sample)
{
	Oid types[] = {takes_sample ? TEXTOID : ANYELEMENTOID, TEXTOID, TEXTOID, ANYELEMENTOID};
	List *arguments = list_make3(value, setting_value("TimeZone"), setting_value("DateStyle"));

	if (takes_sample)
		arguments = lappend(arguments, makeNullConst(result, -1, InvalidOid));

	Oid function = GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
	                               PointerGetDatum(buildoidvector(types, list_length(arguments))),
	                               ObjectIdGetDatum(catalog_schema()));

	if (!OidIsValid(function))
		elog(ERROR, "function %s of the extension is missing", name);
	return (Node *) makeFuncExpr(function, result, arguments, get_typcollation(result),
	                             DEFAULT_COLLATION_OID, COERCE_EXPLICIT_CALL);
}

static Node *
as_text(Node *value)
{
	if ((values_sensitivity(list_make1(value)) & TO_DATE_STYLE) == 0)
		return value;
	return call_pinned("mdbp_pinned_text", value, TEXTOID, false);
}

static Node *
as_json(Node *value)
{
	if ((values_sensitivity(list_make1(value)) & TO_TIME_ZONE) == 0)
		return value;
	return call_pinned("mdbp_pinned_json", value, JSONOID, false);
}

static Node *
pin_cast(CoerceViaIO *cast)
{
	Node *value = as_text((Node *) cast->arg);
	int result = type_sensitivity(cast->resulttype);

	/* A time of day takes today's offset, and a row's text fields could not be told from 'now'. */
	if ((result | values_sensitivity(list_make1(cast->arg))) & TO_SEARCH_PATH ||
	    cast->resulttype == TIMETZOID || IsA(cast->arg, CaseTestExpr) ||
	    (result != 0 && type_is_rowtype(cast->resulttype)))
		return NULL;
	if (result == 0)
	{
		cast->arg = (Expr *) value;
		return (Node *) cast;
	}
	value = coerce_to_target_type(NULL, value, exprType(value), TEXTOID, -1, COERCION_EXPLICIT,
	                              COERCE_EXPLICIT_CAST, -1);
	return call_pinned("mdbp_pinned_value", value, cast->resulttype, true);
}

/* Converts the arguments from first on, at the given stride, in a function that takes any type. */
static Node *
convert_arguments(Node *node, Node *(*convert)(Node *), int first, int stride)
{
	FuncExpr *call = castNode(FuncExpr, node);

	if (call->funcvariadic)
		return NULL;
	for (int i = first; i < list_length(call->args); i += stride)
		lfirst(list_nth_cell(call->args, i)) = convert(list_nth(call->args, i));
	return follows_settings(node) ? NULL : node;
}

/* Only the ISO style prints the zone's offset, which a timetz keeps. */
static Node *
pin_time_of_day(Node *instant)
{
	int level = NewGUCNestLevel();

	setting_override("DateStyle", "ISO");

	Node *pinned = call_pinned("mdbp_pinned_value", as_text(instant), TIMETZOID, true);

	AtEOXact_GUC(true, level);
	return pinned;
}

static Node *
pin_concatenation(List *operands)
{
	Oid opno =
		OpernameGetOprid(list_make2(makeString("pg_catalog"), makeString("||")), TEXTOID, TEXTOID);

	return (Node *) make_opclause(opno, TEXTOID, false, (Expr *) as_text(linitial(operands)),
	                              (Expr *) as_text(lsecond(operands)), DEFAULT_COLLATION_OID,
	                              DEFAULT_COLLATION_OID);
}

Node *
text_form_pin(Node *node)
{
	List *arguments = NIL;
	Oid function = node_call(node, &arguments);

	if (IsA(node, CoerceViaIO))
		return pin_cast((CoerceViaIO *) node);
	if (values_sensitivity(arguments) & TO_SEARCH_PATH)
		return NULL;
	switch (function)
	{
		case F_TIMETZ_TIMESTAMPTZ:
			return pin_time_of_day(linitial(arguments));
		case F_TEXTANYCAT:
		case F_ANYTEXTCAT:
			return pin_concatenation(arguments);
		case F_CONCAT:
		case F_CONCAT_WS:
		case F_FORMAT_TEXT_ANY:
			return convert_arguments(node, as_text, 0, 1);
		case F_TO_JSON:
		case F_ROW_TO_JSON_RECORD:
		case F_ARRAY_TO_JSON_ANYARRAY:
			return as_json(linitial(arguments));
		case F_TO_JSONB:
		case F_JSON_BUILD_ARRAY_ANY:
		case F_JSONB_BUILD_ARRAY_ANY:
			return convert_arguments(node, as_json, 0, 1);
		case F_JSON_BUILD_OBJECT_ANY:
		case F_JSONB_BUILD_OBJECT_ANY:
			return convert_arguments(node, as_json, 1, 2);
		default:
			return NULL;
	}
}
