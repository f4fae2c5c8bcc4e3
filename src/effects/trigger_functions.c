/* What the code that a write sets off may do, wherever it is attached. */
#include "postgres.h"

#include "access/htup_details.h"
#include "commands/trigger.h"
#include "nodes/nodeFuncs.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "common/compat.h"
#include "effects/body.h"
#include "effects/builtins.h"
#include "effects/trigger_functions.h"

/* Recognised by their code, since anyone can give a function one of these names. */
static const struct
{
	const char *library; /* empty for the server itself */
	const char *symbol;
	Reach reach;
	int column_argument;
} known_functions[] = {
	{"mdbp", "mdbp_guard_trigger", REACHES_NOTHING, NO_ARGUMENT},
	{"mdbp", "mdbp_model_trigger", REACHES_NOTHING, NO_ARGUMENT},
	{"mdbp", "mdbp_report_trigger", REACHES_NOTHING, 2},
	{"moddatetime", "moddatetime", REACHES_OWN_ROW, 0},
	{"", "tsvector_update_trigger_byid", REACHES_OWN_ROW, 0},
	{"", "tsvector_update_trigger_bycolumn", REACHES_OWN_ROW, 0},
	{"", "suppress_redundant_updates_trigger", REACHES_OWN_ROW, NO_ARGUMENT},
	{"", "unique_key_recheck", REACHES_NOTHING, NO_ARGUMENT},
};

static void
recognise_compiled(TriggerEffects *effects, HeapTuple row)
{
	const char *symbol = function_text(row, Anum_pg_proc_prosrc);
	const char *path = function_text(row, Anum_pg_proc_probin);
	const char *library = path == NULL ? "" : strrchr(path, '/') ? strrchr(path, '/') + 1 : path;

	for (size_t i = 0; i < lengthof(known_functions); i++)
		if (strcmp(known_functions[i].library, library) == 0 &&
		    strcmp(known_functions[i].symbol, symbol) == 0)
		{
			effects->reach = known_functions[i].reach;
			effects->column_argument = known_functions[i].column_argument;
		}
}

/* By name, whatever its schema and arguments. */
static bool
calls_user_function(const char *source)
{
	bool found = false;

	foreach_ptr (Call, call, body_scan(source).calls)
	{
		CatCList *rows = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(call->name));

		for (int i = 0; call->arguments != FIELD_NOTATION && i < rows->n_members; i++)
			found |= !is_builtin(((Form_pg_proc) GETSTRUCT(&rows->members[i]->tuple))->oid);
		ReleaseSysCacheList(rows);
	}
	return found;
}

TriggerEffects *
trigger_effects(Oid function)
{
	TriggerEffects *effects = palloc(sizeof(TriggerEffects));
	HeapTuple row = function_row(function);

	*effects = (TriggerEffects){.function = function,
	                            .reach = REACHES_ANYTHING,
	                            .column_argument = NO_ARGUMENT,
	                            .returns_new = true,
	                            .returns_old = true};
	if (RI_FKey_trigger_type(function) != RI_TRIGGER_NONE)
		effects->reach = REACHES_NOTHING;
	else if (function_is_compiled(row))
		recognise_compiled(effects, row);
	else if (!(function_effects(function) & EFFECTS_HIDDEN))
	{
		const char *source = function_text(row, Anum_pg_proc_prosrc);

		effects->reach = REACHES_OWN_ROW;
		effects->any_field = !body_assigned_fields(source, &effects->fields);
		effects->may_raise = body_may_raise(source) || calls_user_function(source);
		effects->returns_new = body_always_returns(source, "new");
		effects->returns_old = body_always_returns(source, "old");
	}
	return effects;
}

static bool
function_may_write(Oid function, void *context pg_attribute_unused())
{
	return !is_builtin(function) && func_volatile(function) == PROVOLATILE_VOLATILE &&
	       !function_is_compiled(function_row(function)) &&
	       (function_effects(function) & EFFECTS_HIDDEN);
}

static bool
may_write(Node *node, void *context)
{
	if (node != NULL && IsA(node, Query))
		return query_tree_walker((Query *) node, may_write, context, 0);
	return node != NULL && (check_functions_in_node(node, function_may_write, context) ||
	                        expression_tree_walker(node, may_write, context));
}

bool
expression_may_write(Node *expression)
{
	return may_write(expression, NULL);
}
