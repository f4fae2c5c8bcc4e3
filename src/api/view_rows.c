/*
 * mdbp_view_rows: reading a view that view.c made.
 *
 * The arguments only identify the view. The query, the search_path and the role all come from that
 * view's stored definition, so a caller can have nothing of their own run as its owner.
 */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "rewrite/rewriteDefine.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "api/advice.h"
#include "api/request.h"
#include "api/view_filter.h"
#include "catalog/access.h"
#include "catalog/parse.h"
#include "common/settings.h"
#include "decide/questions/rows.h"
#include "effects/role_dependence.h"

typedef struct MarkedView
{
	Oid relid;
	Oid owner;
	bool security_invoker;
	Query *report;
} MarkedView;

typedef struct ViewReading
{
	FunctionCallInfo fcinfo;
	const Marks *marks;
	int width; /* of the query, without hidden grouping keys */
	Datum *values;
	bool *nulls;
} ViewReading;

/* Equal calls have equal constants for arguments, the search_path among them. */
static bool
makes_call(const Query *definition, const FuncExpr *call)
{
	foreach_node (Node, argument, call->args)
		if (!IsA(argument, Const))
			return false;
	foreach_node (RangeTblEntry, rte, definition->rtable)
		if (rte->rtekind == RTE_FUNCTION &&
		    equal(linitial_node(RangeTblFunction, rte->functions)->funcexpr, call))
			return true;
	return false;
}

/* NULL unless the view keeps one query and makes this call. */
static MarkedView *
as_marked_view(Oid relid, const FuncExpr *call)
{
	Relation relation = relation_open(relid, AccessShareLock);
	Query *definition = view_definition(RelationGetRelid(relation));
	MarkedView *view = NULL;

	if (list_length(definition->cteList) == 1 && !definition->hasRecursive &&
	    makes_call(definition, call))
	{
		view = palloc(sizeof(MarkedView));
		*view = (MarkedView){
			relid, relation->rd_rel->relowner, RelationHasSecurityInvoker(relation),
			castNode(Query, linitial_node(CommonTableExpr, definition->cteList)->ctequery)};
	}
	relation_close(relation, NoLock);
	return view;
}

/* A view cannot name itself in a way that survives a dump, but the statement lists its views. */
static MarkedView *
calling_view(FunctionCallInfo fcinfo)
{
	const EState *statement = ((ReturnSetInfo *) fcinfo->resultinfo)->econtext->ecxt_estate;
	const Node *call = fcinfo->flinfo->fn_expr;
	List *views = NIL;
	MarkedView *found = NULL;

	if (statement != NULL && call != NULL && IsA(call, FuncExpr))
		foreach_node (RangeTblEntry, rte, statement->es_range_table)
			if (OidIsValid(rte->relid) && get_rel_relkind(rte->relid) == RELKIND_VIEW)
				views = list_append_unique_oid(views, rte->relid);
	foreach_oid (relid, views)
	{
		MarkedView *view = as_marked_view(relid, (const FuncExpr *) call);

		if (view != NULL && found != NULL)
			ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_ALIAS),
			        errmsg("views %s and %s cannot be read in one statement",
			               relation_label(found->relid), relation_label(relid)),
			        errdetail("One was copied from the definition of the other."),
			        errhint("Create the copy with mdbp_create_view."));
		found = view ? view : found;
	}
	/* A check that has unfolded the view to replay steps takes this SQLSTATE as a doubt. */
	if (found == NULL)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("mdbp_view_rows can be called only by a view that mdbp_create_view made"),
		        errhint("Select from the view, or use mdbp_annotate."));
	return found;
}

static bool
columns_match(TupleDesc own, TupleDesc expected)
{
	if (expected->natts != own->natts + 1 ||
	    TupleDescAttr(expected, own->natts)->atttypid != BOOLOID)
		return false;
	for (int i = 0; i < own->natts; i++)
	{
		Form_pg_attribute have = TupleDescAttr(own, i);
		Form_pg_attribute want = TupleDescAttr(expected, i);

		if (have->atttypid != want->atttypid ||
		    (want->atttypmod >= 0 && have->atttypmod != want->atttypmod))
			return false;
	}
	return true;
}

/*
 * The owner's privileges go only to those who may read the whole view, since anyone can repeat its
 * call beside a mention of it, and only where being the owner changes nothing else.
 */
static Oid
checking_role(const MarkedView *view)
{
	return !view->security_invoker && access_reads_everything(view->relid) &&
	               !query_depends_on_role(view->report)
	           ? view->owner
	           : GetUserId();
}

static bool
add_marked_row(TupleTableSlot *row, void *arg)
{
	ViewReading *reading = arg;
	Outcome outcome = (Outcome) reading->marks->outcomes[DatumGetInt64(row->tts_values[0])];

	memcpy(reading->values, row->tts_values + 1, sizeof(Datum) * reading->width);
	memcpy(reading->nulls, row->tts_isnull + 1, sizeof(bool) * reading->width);
	reading->values[reading->width] = BoolGetDatum(outcome == OUTCOME_STABLE);
	reading->nulls[reading->width] = outcome == OUTCOME_UNDECIDED;
	request_add_row(reading->fcinfo, reading->values, reading->nulls);
	return true;
}

static void
add_marked_rows(FunctionCallInfo fcinfo, Query *report, int width)
{
	Check *check = advice_begin(report);
	ViewReading reading = {fcinfo, check_marks(check), width, palloc(sizeof(Datum) * (width + 1)),
	                       palloc(sizeof(bool) * (width + 1))};

	if (reading.marks->doubt != NULL)
		warn_with_doubt("could not decide whether some of the rows can change",
		                reading.marks->doubt);
	rowset_scan(reading.marks->result->rows, add_marked_row, &reading);
	check_end(check);
}

PG_FUNCTION_INFO_V1(mdbp_view_rows);
Datum
mdbp_view_rows(PG_FUNCTION_ARGS)
{
	InitMaterializedSRF(fcinfo, MAT_SRF_USE_EXPECTED_DESC);

	MarkedView *view = calling_view(fcinfo);
	TupleDesc own = ExecCleanTypeFromTL(view->report->targetList);

	if (!columns_match(own, ((ReturnSetInfo *) fcinfo->resultinfo)->setDesc))
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
		        errmsg("the columns asked for are not those of the query of view %s",
		               relation_label(view->relid)),
		        errhint("Drop the view and create it again with mdbp_create_view."));
	views_refuse_locking(view->report);
	push_scan_filter(fcinfo, view->report);

	Oid role = checking_role(view);
	Oid reader;
	int security;

	/* As in REFRESH MATERIALIZED VIEW. An error restores the role and the settings by itself. */
	GetUserIdAndSecContext(&reader, &security);
	SetUserIdAndSecContext(role, security | SECURITY_RESTRICTED_OPERATION);

	int level = NewGUCNestLevel();

	setting_override("search_path", text_to_cstring(PG_GETARG_TEXT_PP(1)));
	/* Debugging output shows generated SQL, with values from tables that the reader may not read.
	 */
	if (role != reader && client_min_messages < NOTICE)
		setting_override("client_min_messages", "notice");
	setRuleCheckAsUser((Node *) view->report, InvalidOid);
	add_marked_rows(fcinfo, view->report, own->natts);
	AtEOXact_GUC(false, level);
	SetUserIdAndSecContext(reader, security);
	return (Datum) 0;
}
