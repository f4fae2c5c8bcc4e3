/*
 * What a function may do when it is called, judged without analysing any SQL.
 *
 * A name in a body could resolve to anything of that name, depending on the search_path and the
 * argument types when it runs. So every candidate in every schema has to pass.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_cast.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_language.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "common/compat.h"
#include "effects/body.h"
#include "effects/builtins.h"

/* Everything reachable adds to one result, so no function needs a second look. */
typedef struct EffectsScan
{
	FunctionEffects effects;
	List *seen;
	bool may_coerce; /* through a cast or domain that is not in sight */
} EffectsScan;

static void add_function(EffectsScan *inquiry, Oid function, bool believe_label);

HeapTuple
function_row(Oid function)
{
	HeapTuple row = SearchSysCacheCopy1(PROCOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for function %u", function);
	return row;
}

char *
function_text(HeapTuple row, AttrNumber attribute)
{
	bool isnull;
	Datum value = SysCacheGetAttr(PROCOID, row, attribute, &isnull);

	return isnull ? NULL : TextDatumGetCString(value);
}

bool
function_is_compiled(HeapTuple row)
{
	Oid language = ((Form_pg_proc) GETSTRUCT(row))->prolang;

	return language == ClanguageId || language == INTERNALlanguageId;
}

static bool
add_called(Oid function, void *inquiry)
{
	add_function(inquiry, function, true);
	return false;
}

static bool
add_expression(Node *node, void *context)
{
	EffectsScan *inquiry = context;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
	{
		inquiry->effects |= ((Query *) node)->rtable != NIL ? EFFECTS_HIDDEN : 0;
		return query_tree_walker((Query *) node, add_expression, context, 0);
	}
	if (IsA(node, SQLValueFunction) && ((SQLValueFunction *) node)->type != NAMEOID)
		inquiry->effects |= EFFECTS_CLOCK;
	if (IsA(node, CoerceToDomain))
		inquiry->may_coerce = true;
	check_functions_in_node(node, add_called, inquiry);
	return expression_tree_walker(node, add_expression, context);
}

/* x.age is taken for a field, since a wrong guess there hides no table. */
static bool
could_be_meant(Form_pg_proc candidate, const Call *call)
{
	if (call->arguments == FIELD_NOTATION)
		return candidate->pronargs >= 1 && candidate->pronargs - candidate->pronargdefaults <= 1 &&
		       (!is_builtin(candidate->oid) || builtin_effects(candidate) != EFFECTS_CLOCK);
	return !is_builtin(candidate->oid) || OidIsValid(candidate->provariadic) ||
	       candidate->pronargdefaults > 0 || candidate->pronargs == call->arguments;
}

static void
add_functions_named(EffectsScan *inquiry, const Call *call)
{
	CatCList *rows = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(call->name));

	for (int i = 0; i < rows->n_members; i++)
	{
		Form_pg_proc candidate = (Form_pg_proc) GETSTRUCT(&rows->members[i]->tuple);

		if (could_be_meant(candidate, call))
			add_function(inquiry, candidate->oid, true);
	}
	ReleaseSysCacheList(rows);
}

static void
add_operators_named(EffectsScan *inquiry, const char *name)
{
	CatCList *rows = SearchSysCacheList1(OPERNAMENSP, CStringGetDatum(name));

	for (int i = 0; i < rows->n_members; i++)
	{
		Form_pg_operator candidate = (Form_pg_operator) GETSTRUCT(&rows->members[i]->tuple);

		if (!is_builtin(candidate->oid) && OidIsValid(candidate->oprcode))
			add_function(inquiry, candidate->oprcode, false);
	}
	ReleaseSysCacheList(rows);
}

static void
add_body(EffectsScan *inquiry, const char *source)
{
	Body body = body_scan(source);

	inquiry->may_coerce = true;
	if (body.may_name_tables)
	{
		inquiry->effects |= EFFECTS_HIDDEN;
		return;
	}
	inquiry->effects |= body.reads_clock ? EFFECTS_CLOCK : 0;
	foreach_ptr (Call, call, body.calls)
		add_functions_named(inquiry, call);
	foreach_ptr (String, name, body.operators)
		add_operators_named(inquiry, strVal(name));
}

static void
add_user_function(EffectsScan *inquiry, HeapTuple row)
{
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(row);
	char *defaults = function_text(row, Anum_pg_proc_proargdefaults);
	char *analysed = function_text(row, Anum_pg_proc_prosqlbody);

	if (defaults != NULL)
		add_expression(stringToNode(defaults), inquiry);
	if (function_is_compiled(row))
	{
		if (form->provolatile != PROVOLATILE_IMMUTABLE || form->prokind == PROKIND_AGGREGATE)
			inquiry->effects |= EFFECTS_HIDDEN;
		if (form->provolatile == PROVOLATILE_VOLATILE)
			inquiry->effects |= EFFECTS_VOLATILE;
	}
	else if (analysed != NULL)
	{
		inquiry->may_coerce = true;
		add_expression(stringToNode(analysed), inquiry);
	}
	else if (form->prolang == SQLlanguageId ||
	         strcmp(get_language_name(form->prolang, false), "plpgsql") == 0)
		add_body(inquiry, function_text(row, Anum_pg_proc_prosrc));
	else
		inquiry->effects |= EFFECTS_HIDDEN;
}

static void
add_function(EffectsScan *inquiry, Oid function, bool believe_label)
{
	HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for function %u", function);

	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(row);

	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
	if (believe_label && form->provolatile == PROVOLATILE_VOLATILE)
		inquiry->effects |= EFFECTS_VOLATILE;
	if (is_builtin(function))
		inquiry->effects |= builtin_effects(form);
	else if (!list_member_oid(inquiry->seen, function))
	{
		inquiry->seen = lappend_oid(inquiry->seen, function);
		add_user_function(inquiry, row);
	}
	ReleaseSysCache(row);
}

/* The CHECK expressions of the domains whose OIDs are in this range. */
static List *
checks_of_domains(Oid first, Oid last)
{
	Relation catalog = table_open(ConstraintRelationId, AccessShareLock);
	List *checks = NIL;
	ScanKeyData keys[2];
	HeapTuple row;

	ScanKeyInit(&keys[0], Anum_pg_constraint_contypid, BTGreaterEqualStrategyNumber, F_OIDGE,
	            ObjectIdGetDatum(first));
	ScanKeyInit(&keys[1], Anum_pg_constraint_contypid, BTLessEqualStrategyNumber, F_OIDLE,
	            ObjectIdGetDatum(last));

	SysScanDesc scan = systable_beginscan(catalog, ConstraintTypidIndexId, true, NULL, 2, keys);

	while (HeapTupleIsValid(row = systable_getnext(scan)))
	{
		bool isnull;
		Datum tree =
			heap_getattr(row, Anum_pg_constraint_conbin, RelationGetDescr(catalog), &isnull);

		if (!isnull)
			checks = lappend(checks, stringToNode(TextDatumGetCString(tree)));
	}
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return checks;
}

List *
domain_checks(Oid type)
{
	List *checks = NIL;

	for (; OidIsValid(type) && !is_builtin(type);
	     type = GetSysCacheOid1(TYPEOID, Anum_pg_type_typbasetype, ObjectIdGetDatum(type)))
		checks = list_concat(checks, checks_of_domains(type, type));
	return checks;
}

static void
add_user_casts(EffectsScan *inquiry)
{
	Relation catalog = table_open(CastRelationId, AccessShareLock);
	ScanKeyData key;
	HeapTuple row;

	ScanKeyInit(&key, Anum_pg_cast_oid, BTGreaterEqualStrategyNumber, F_OIDGE,
	            ObjectIdGetDatum(FirstNormalObjectId));

	SysScanDesc scan = systable_beginscan(catalog, CastOidIndexId, true, NULL, 1, &key);

	while (HeapTupleIsValid(row = systable_getnext(scan)))
		if (OidIsValid(((Form_pg_cast) GETSTRUCT(row))->castfunc))
			add_function(inquiry, ((Form_pg_cast) GETSTRUCT(row))->castfunc, false);
	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
}

bool
coercions_may_hide_tables(void)
{
	EffectsScan inquiry = {0};

	add_user_casts(&inquiry);
	add_expression((Node *) checks_of_domains(FirstNormalObjectId, OID_MAX), &inquiry);
	return (inquiry.effects & EFFECTS_HIDDEN) != 0;
}

static FunctionEffects
conclusion(const EffectsScan *inquiry)
{
	if (inquiry->may_coerce && !(inquiry->effects & EFFECTS_HIDDEN) && coercions_may_hide_tables())
		return inquiry->effects | EFFECTS_HIDDEN;
	return inquiry->effects;
}

FunctionEffects
function_effects(Oid function)
{
	EffectsScan inquiry = {0};

	add_function(&inquiry, function, false);
	return conclusion(&inquiry);
}
