/*
 * mdbp.warn_unstable: checking a SELECT that has just run.
 *
 * Its text is analysed again, since a cached plan keeps no tree from before the rewriter and may be
 * older than the setting or the library.
 */
#include "postgres.h"

#include "access/transam.h"
#include "access/xact.h"
#include "catalog/dependency.h"
#include "catalog/pg_proc.h"
#include "commands/extension.h"
#include "nodes/makefuncs.h"
#include "parser/analyze.h"
#include "parser/parser.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "api/advice.h"
#include "api/aside.h"
#include "api/warn.h"
#include "catalog/parse.h"
#include "common/settings.h"

typedef struct WarningCheck
{
	const ClientSelect *select;
	Oid extension;
	bool reads_are_tracked; /* by a serializable transaction, which they can fail later */
	bool uses_user_objects;
	Verdict verdict;
	const char *reason; /* if it is unstable */
} WarningCheck;

static Node *
parameter_as_constant(ParseState *pstate, ParamRef *reference)
{
	ParamListInfo params = pstate->p_ref_hook_state;

	if (params == NULL || reference->number < 1 || reference->number > params->numParams)
		return NULL;

	const ParamExternData *param = &params->params[reference->number - 1];
	int16 length;
	bool by_value;

	get_typlenbyval(param->ptype, &length, &by_value);
	return (Node *) makeConst(param->ptype, -1, get_typcollation(param->ptype), length,
	                          param->value, param->isnull, by_value);
}

static Query *
analyse(const ClientSelect *select)
{
	const char *start = select->source + Max(select->location, 0);
	size_t length = select->length > 0 ? (size_t) select->length : strlen(start);

	if (length > MAX_TEXT_BYTES)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
		        errmsg("the query is longer than %d bytes", MAX_TEXT_BYTES));

	ParseState *pstate = make_parsestate(NULL);

	pstate->p_sourcetext = pnstrdup(start, length);
	pstate->p_paramref_hook = parameter_as_constant;
	pstate->p_ref_hook_state = select->params;

	List *statements = raw_parser(pstate->p_sourcetext, RAW_PARSE_DEFAULT);
	Node *raw = list_length(statements) == 1 ? linitial_node(RawStmt, statements)->stmt : NULL;

	if (raw != NULL && IsA(raw, PrepareStmt))
		raw = ((PrepareStmt *) raw)->query;
	else if (raw != NULL && IsA(raw, DeclareCursorStmt))
		raw = ((DeclareCursorStmt *) raw)->query;
	if (raw == NULL || !IsA(raw, SelectStmt))
		elog(ERROR, "could not find the text of the statement");
	return transformStmt(pstate, raw);
}

static bool
is_own_function(Oid function, void *context)
{
	WarningCheck *watching = context;

	if (function < FirstNormalObjectId)
		return false;
	watching->uses_user_objects = true;
	return getExtensionOfObject(ProcedureRelationId, function) == watching->extension;
}

/* Notes on the way whether the query is about more than the system catalogs. */
static bool
calls_own_function(Node *node, void *context)
{
	WarningCheck *watching = context;

	if (node == NULL)
		return false;
	if (!IsA(node, Query))
		return check_functions_in_node(node, is_own_function, context) ||
		       expression_tree_walker(node, calls_own_function, context);
	foreach_node (RangeTblEntry, rte, ((Query *) node)->rtable)
		watching->uses_user_objects |= rte->relid >= FirstNormalObjectId;
	return query_tree_walker((Query *) node, calls_own_function, context, QTW_IGNORE_JOINALIASES);
}

static bool
is_report(Query *query, WarningCheck *watching)
{
	return !calls_own_function((Node *) views_expand(query, NIL), watching) &&
	       watching->uses_user_objects &&
	       dependencies_of((Node *) query, NIL)->volatile_call == NULL;
}

/* Rolling back a subtransaction does not take back what it read. */
static Verdict
decide_harmlessly(Check *check, bool reads_are_tracked)
{
	if (check->slice->changing != NIL && reads_are_tracked)
		return (Verdict){
			OUTCOME_UNDECIDED, "none",
			doubt_make("Use another isolation level or READ ONLY DEFERRABLE, or ask mdbp_check.",
		               "A check could make this serializable transaction fail.")};
	return check_decide(check);
}

static void
watch(void *arg)
{
	WarningCheck *watching = arg;
	Query *query = analyse(watching->select);

	if (!is_report(query, watching))
		return;

	Check *check = advice_begin(query);

	watching->verdict = decide_harmlessly(check, watching->reads_are_tracked);
	if (watching->verdict.outcome == OUTCOME_UNSTABLE)
		watching->reason = verdict_reason(check, watching->verdict);
	check_end(check);
}

void
warn_if_unstable(const ClientSelect *select)
{
	WarningCheck watching = {.select = select,
	                         .extension = get_extension_oid("mdbp", true),
	                         .reads_are_tracked =
	                             IsolationIsSerializable() && !(XactReadOnly && XactDeferrable),
	                         .verdict.outcome = OUTCOME_STABLE};

	if (!OidIsValid(watching.extension))
		return;

	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp warning", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(context);
	Doubt *failure = run_aside(watch, &watching);

	if (failure != NULL || watching.verdict.outcome == OUTCOME_UNDECIDED)
		warn_with_doubt("could not decide whether the result of this query can change",
		                failure ? failure : watching.verdict.doubt);
	else if (watching.verdict.outcome == OUTCOME_UNSTABLE)
		ereport(WARNING, errmsg("the result of this query can still change"),
		        errdetail("%s", watching.reason));
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(context);
}

/* SET alone loads no library, and LOAD is for superusers. */
PG_FUNCTION_INFO_V1(mdbp_warn_unstable_set);
Datum
mdbp_warn_unstable_set(PG_FUNCTION_ARGS)
{
	SetConfigOption("mdbp.warn_unstable", PG_GETARG_BOOL(0) ? "on" : "off", PGC_USERSET,
	                PGC_S_SESSION);
	PG_RETURN_VOID();
}
