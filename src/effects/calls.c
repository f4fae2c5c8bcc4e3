/* The part of a survey that finds every function a node calls, and looks into each. */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_aggregate.h"
#include "catalog/pg_attrdef.h"
#include "catalog/pg_language.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "common/compat.h"
#include "effects/builtins.h"
#include "effects/dependency_walk.h"
#include "effects/sql_body.h"
#include "effects/type_io.h"

static char *
describe(Oid function)
{
	return psprintf("function %s", format_procedure(function));
}

static void
note_conduct(Surveyor *surveyor, Oid function, Conduct conduct)
{
	if ((conduct & CONDUCT_HIDDEN) && surveyor->survey->blind_spot == NULL)
		surveyor_note_blind_spot(surveyor, describe(function));
	if ((conduct & CONDUCT_VOLATILE) && surveyor->survey->volatile_call == NULL)
		surveyor_note_volatile(surveyor, describe(function));
	if ((conduct & CONDUCT_CLOCK) && !surveyor->stored)
		surveyor->survey->reads_clock = true;
	if ((conduct & CONDUCT_CLOCK) && surveyor->in_domain)
		surveyor->survey->domain_reads_clock = true;
}

/* The last statement's columns are cast to the declared result, by code that no tree shows. */
static bool
result_needs_cast(Query *last, Oid result_type)
{
	return list_length(last->targetList) != 1 ||
	       exprType((Node *) linitial_node(TargetEntry, last->targetList)->expr) != result_type;
}

/* What it calls is analysed under its settings too, so earlier visits do not count in there. */
static void
survey_sql_body(Surveyor *surveyor, HeapTuple row)
{
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(row);
	Surveyor inner = surveyor_through(surveyor, describe(form->oid));
	Surroundings outside = function_enter(row);
	List *statements = function_statements(row);
	List *visits = NIL;

	inner.role = inner.user = form->prosecdef ? form->proowner : surveyor->user;
	inner.calling = lappend_oid(list_copy(surveyor->calling), form->oid);
	if (outside.changed)
		inner.visits = &visits;
	surveyor_first_visit(&inner, ProcedureRelationId, form->oid);
	survey_tree(&inner, (Node *) statements);
	function_leave(outside);

	if (statements == NIL)
		note_conduct(surveyor, form->oid, function_conduct(form->oid));
	else if (result_needs_cast(llast(statements), form->prorettype) && coercions_may_hide_tables())
		note_conduct(surveyor, form->oid, CONDUCT_HIDDEN);
}

static void survey_behind_label(Surveyor *surveyor, Oid function);

static void
survey_aggregate(Surveyor *surveyor, Oid aggregate)
{
	HeapTuple row = SearchSysCacheCopy1(AGGFNOID, ObjectIdGetDatum(aggregate));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for aggregate %u", aggregate);

	Form_pg_aggregate form = (Form_pg_aggregate) GETSTRUCT(row);
	Oid parts[] = {form->aggtransfn,     form->aggfinalfn,    form->aggcombinefn,
	               form->aggserialfn,    form->aggdeserialfn, form->aggmtransfn,
	               form->aggminvtransfn, form->aggmfinalfn,   get_opcode(form->aggsortop)};

	for (size_t i = 0; i < lengthof(parts); i++)
		survey_behind_label(surveyor, parts[i]);
}

/*
 * Goes by what the function does. PostgreSQL ignores the labels of support functions, so their
 * authors often leave the default, VOLATILE.
 */
static void
survey_behind_label(Surveyor *surveyor, Oid function)
{
	if (!OidIsValid(function))
		return;
	if (is_builtin(function))
	{
		note_conduct(surveyor, function, function_conduct(function));
		return;
	}
	check_stack_depth();
	if (!surveyor_first_visit(surveyor, ProcedureRelationId, function))
		return;

	HeapTuple row = function_row(function);
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(row);

	if (form->prokind == PROKIND_AGGREGATE)
		survey_aggregate(surveyor, function);
	else if (form->prolang == SQLlanguageId && !list_member_oid(surveyor->calling, function))
		survey_sql_body(surveyor, row);
	else
		note_conduct(surveyor, function, function_conduct(function));
}

void
survey_function(Surveyor *surveyor, Oid function)
{
	if (!is_builtin(function) && func_volatile(function) == PROVOLATILE_VOLATILE)
		note_conduct(surveyor, function, CONDUCT_VOLATILE);
	survey_behind_label(surveyor, function);
}

static bool
survey_called(Oid function, void *surveyor)
{
	survey_function(surveyor, function);
	return false;
}

/* The planner, not the parser, fills in the arguments that a call leaves out. */
static void
survey_default_arguments(Surveyor *surveyor, const FuncExpr *call)
{
	if (is_builtin(call->funcid) || list_length(call->args) >= get_func_nargs(call->funcid) ||
	    !surveyor_first_visit(surveyor, AttrDefaultRelationId, call->funcid))
		return;

	char *defaults = function_text(function_row(call->funcid), Anum_pg_proc_proargdefaults);

	if (defaults != NULL)
		survey_tree(surveyor, stringToNode(defaults));
}

/* A constraint can only raise an error, so that the clock or chance decides it changes no value. */
static void
survey_domain(Surveyor *surveyor, Oid domain)
{
	Surveyor inner = *surveyor;

	inner.stored = inner.in_domain = true;
	if (surveyor_first_visit(&inner, TypeRelationId, domain))
		survey_tree(&inner, (Node *) domain_checks(domain));
}

static void
survey_operator(Surveyor *surveyor, Oid operator_oid)
{
	if (!is_builtin(operator_oid))
		survey_behind_label(surveyor, get_opcode(operator_oid));
}

/* Calls that check_functions_in_node does not report. */
static void
survey_unlisted_calls(Surveyor *surveyor, Node *node)
{
	switch (nodeTag(node))
	{
		case T_FuncExpr:
			survey_default_arguments(surveyor, (FuncExpr *) node);
			break;
		case T_SQLValueFunction:
			if (((SQLValueFunction *) node)->type != NAMEOID)
				note_conduct(surveyor, InvalidOid, CONDUCT_CLOCK);
			break;
		case T_CoerceViaIO:
			if (is_clock_cast((CoerceViaIO *) node))
				note_conduct(surveyor, InvalidOid, CONDUCT_CLOCK);
			break;
		case T_NextValueExpr:
			surveyor_note_volatile(surveyor, "an identity column");
			break;
		case T_CoerceToDomain:
			survey_domain(surveyor, ((CoerceToDomain *) node)->resulttype);
			break;
		case T_MinMaxExpr:
			survey_behind_label(surveyor,
			                    lookup_type_cache(exprType(node), TYPECACHE_CMP_PROC)->cmp_proc);
			break;
		case T_SortGroupClause:
			survey_operator(surveyor, ((SortGroupClause *) node)->eqop);
			survey_operator(surveyor, ((SortGroupClause *) node)->sortop);
			break;
		case T_SetOperationStmt:
			survey_tree(surveyor, (Node *) ((SetOperationStmt *) node)->groupClauses);
			break;
		case T_WindowClause:
			survey_behind_label(surveyor, ((WindowClause *) node)->startInRangeFunc);
			survey_behind_label(surveyor, ((WindowClause *) node)->endInRangeFunc);
			break;
		case T_CTECycleClause:
			survey_operator(surveyor, ((CTECycleClause *) node)->cycle_mark_neop);
			break;
		case T_TableSampleClause:
			if (!is_builtin(((TableSampleClause *) node)->tsmhandler))
				survey_function(surveyor, ((TableSampleClause *) node)->tsmhandler);
			break;
		default:
			break;
	}
}

void
survey_calls(Surveyor *surveyor, Node *node)
{
	check_functions_in_node(node, survey_called, surveyor);
	survey_unlisted_calls(surveyor, node);
}
