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

static void add_function(EffectsScan *scan, Oid function, bool believe_label);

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
add_called(Oid function, void *scan)
{
	add_function(scan, function, true);
	return false;
}

static bool
add_expression(Node *node, void *context)
{
	EffectsScan *scan = context;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
	{
		scan->effects |= ((Query *) node)->rtable != NIL ? EFFECTS_HIDDEN : 0;
		return query_tree_walker((Query *) node, add_expression, context, 0);
	}
	if (IsA(node, SQLValueFunction) && ((SQLValueFunction *) node)->type != NAMEOID)
		scan->effects |= EFFECTS_CLOCK;
	if (IsA(node, CoerceToDomain))
		scan->may_coerce = true;
	check_functions_in_node(node, add_called, scan);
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
add_functions_named(EffectsScan *scan, const Call *call)
{
	CatCList *rows = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(call->name));

	for (int i = 0; i < rows->n_members; i++)
	{
		Form_pg_proc candidate = (Form_pg_proc) GETSTRUCT(&rows->members[i]->tuple);

		if (could_be_meant(candidate, call))
			add_function(scan, candidate->oid, true);
	}
	ReleaseSysCacheList(rows);
}

static void
add_operators_named(EffectsScan *scan, const char *name)
{
	CatCList *rows = SearchSysCacheList1(OPERNAMENSP, CStringGetDatum(name));

	for (int i = 0; i < rows->n_members; i++)
	{
		Form_pg_operator candidate = (Form_pg_operator) GETSTRUCT(&rows->members[i]->tuple);

		if (!is_builtin(candidate->oid) && OidIsValid(candidate->oprcode))
			add_function(scan, candidate->oprcode, false);
	}
	ReleaseSysCacheList(rows);
}

static void
add_body(EffectsScan *scan, const char *source)
{
	Body body = body_scan(source);

	scan->may_coerce = true;
	if (body.may_name_tables)
	{
		scan->effects |= EFFECTS_HIDDEN;
		return;
	}
	scan->effects |= body.reads_clock ? EFFECTS_CLOCK : 0;
	foreach_ptr (Call, call, body.calls)
		add_functions_named(scan, call);
	foreach_ptr (String, name, body.operators)
		add_operators_named(scan, strVal(name));
}

static void
add_user_function(EffectsScan *scan, HeapTuple row)
{
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(row);
	char *defaults = function_text(row, Anum_pg_proc_proargdefaults);
	char *analysed = function_text(row, Anum_pg_proc_prosqlbody);

	if (defaults != NULL)
		add_expression(stringToNode(defaults), scan);
	if (function_is_compiled(row))
	{
		if (form->provolatile != PROVOLATILE_IMMUTABLE || form->prokind == PROKIND_AGGREGATE)
			scan->effects |= EFFECTS_HIDDEN;
		if (form->provolatile == PROVOLATILE_VOLATILE)
			scan->effects |= EFFECTS_VOLATILE;
	}
	else if (analysed != NULL)
	{
		scan->may_coerce = true;
		add_expression(stringToNode(analysed), scan);
	}
	else if (form->prolang == SQLlanguageId ||
	         strcmp(get_language_name(form->prolang, false), "plpgsql") == 0)
		add_body(scan, function_text(row, Anum_pg_proc_prosrc));
	else
		scan->effects |= EFFECTS_HIDDEN;
}

static void
add_function(EffectsScan *scan, Oid function, bool believe_label)
{
	HeapTuple row = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for function %u", function);

	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(row);

	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
	if (believe_label && form->provolatile == PROVOLATILE_VOLATILE)
		scan->effects |= EFFECTS_VOLATILE;
	if (is_builtin(function))
		scan->effects |= builtin_effects(form);
	else if (!list_member_oid(scan->seen, function))
	{
		scan->seen = lappend_oid(scan->seen, function);
		add_user_function(scan, row);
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

	SysScanDesc rows = systable_beginscan(catalog, ConstraintTypidIndexId, true, NULL, 2, keys);

	while (HeapTupleIsValid(row = systable_getnext(rows)))
	{
		bool isnull;
		Datum tree =
			heap_getattr(row, Anum_pg_constraint_conbin, RelationGetDescr(catalog), &isnull);

		if (!isnull)
			checks = lappend(checks, stringToNode(TextDatumGetCString(tree)));
	}
	systable_endscan(rows);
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
add_user_casts(EffectsScan *scan)
{
	Relation catalog = table_open(CastRelationId, AccessShareLock);
	ScanKeyData key;
	HeapTuple row;

	ScanKeyInit(&key, Anum_pg_cast_oid, BTGreaterEqualStrategyNumber, F_OIDGE,
	            ObjectIdGetDatum(FirstNormalObjectId));

	SysScanDesc rows = systable_beginscan(catalog, CastOidIndexId, true, NULL, 1, &key);

	while (HeapTupleIsValid(row = systable_getnext(rows)))
		if (OidIsValid(((Form_pg_cast) GETSTRUCT(row))->castfunc))
			add_function(scan, ((Form_pg_cast) GETSTRUCT(row))->castfunc, false);
	systable_endscan(rows);
	table_close(catalog, AccessShareLock);
}

bool
coercions_may_hide_tables(void)
{
	EffectsScan scan = {0};

	add_user_casts(&scan);
	add_expression((Node *) checks_of_domains(FirstNormalObjectId, OID_MAX), &scan);
	return (scan.effects & EFFECTS_HIDDEN) != 0;
}

static FunctionEffects
conclusion(const EffectsScan *scan)
{
	if (scan->may_coerce && !(scan->effects & EFFECTS_HIDDEN) && coercions_may_hide_tables())
		return scan->effects | EFFECTS_HIDDEN;
	return scan->effects;
}

FunctionEffects
function_effects(Oid function)
{
	EffectsScan scan = {0};

	add_function(&scan, function, false);
	return conclusion(&scan);
}
