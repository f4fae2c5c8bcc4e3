/* Finding dependencies: every function that a node calls, and what its body reads. */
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
note_effects(DependencyWalker *walker, Oid function, FunctionEffects effects)
{
	if ((effects & EFFECTS_HIDDEN) && walker->dependencies->blind_spot == NULL)
		walker_note_blind_spot(walker, describe(function));
	if ((effects & EFFECTS_VOLATILE) && walker->dependencies->volatile_call == NULL)
		walker_note_volatile(walker, describe(function));
	if ((effects & EFFECTS_CLOCK) && !walker->stored)
		walker->dependencies->reads_clock = true;
	if ((effects & EFFECTS_CLOCK) && walker->in_domain)
		walker->dependencies->domain_reads_clock = true;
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
walk_sql_body(DependencyWalker *walker, HeapTuple row)
{
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(row);
	DependencyWalker inner = walker_through(walker, describe(form->oid));
	SavedContext outside = function_enter(row);
	List *statements = function_statements(row);
	List *visits = NIL;

	inner.role = inner.user = form->prosecdef ? form->proowner : walker->user;
	inner.calling = lappend_oid(list_copy(walker->calling), form->oid);
	if (outside.changed)
		inner.visits = &visits;
	walker_first_visit(&inner, ProcedureRelationId, form->oid);
	walk_tree(&inner, (Node *) statements);
	function_leave(outside);

	if (statements == NIL)
		note_effects(walker, form->oid, function_effects(form->oid));
	else if (result_needs_cast(llast(statements), form->prorettype) && coercions_may_hide_tables())
		note_effects(walker, form->oid, EFFECTS_HIDDEN);
}

static void walk_behind_label(DependencyWalker *walker, Oid function);

static void
walk_aggregate(DependencyWalker *walker, Oid aggregate)
{
	HeapTuple row = SearchSysCacheCopy1(AGGFNOID, ObjectIdGetDatum(aggregate));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for aggregate %u", aggregate);

	Form_pg_aggregate form = (Form_pg_aggregate) GETSTRUCT(row);
	Oid parts[] = {form->aggtransfn,     form->aggfinalfn,    form->aggcombinefn,
	               form->aggserialfn,    form->aggdeserialfn, form->aggmtransfn,
	               form->aggminvtransfn, form->aggmfinalfn,   get_opcode(form->aggsortop)};

	for (size_t i = 0; i < lengthof(parts); i++)
		walk_behind_label(walker, parts[i]);
}

/*
 * Goes by what the function does. PostgreSQL ignores the labels of support functions, so their
 * authors often leave the default, VOLATILE.
 */
static void
walk_behind_label(DependencyWalker *walker, Oid function)
{
	if (!OidIsValid(function))
		return;
	if (is_builtin(function))
	{
		note_effects(walker, function, function_effects(function));
		return;
	}
	check_stack_depth();
	if (!walker_first_visit(walker, ProcedureRelationId, function))
		return;

	HeapTuple row = function_row(function);
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(row);

	if (form->prokind == PROKIND_AGGREGATE)
		walk_aggregate(walker, function);
	else if (form->prolang == SQLlanguageId && !list_member_oid(walker->calling, function))
		walk_sql_body(walker, row);
	else
		note_effects(walker, function, function_effects(function));
}

void
walk_function(DependencyWalker *walker, Oid function)
{
	if (!is_builtin(function) && func_volatile(function) == PROVOLATILE_VOLATILE)
		note_effects(walker, function, EFFECTS_VOLATILE);
	walk_behind_label(walker, function);
}

static bool
walk_called(Oid function, void *walker)
{
	walk_function(walker, function);
	return false;
}

/* The planner, not the parser, fills in the arguments that a call leaves out. */
static void
walk_default_arguments(DependencyWalker *walker, const FuncExpr *call)
{
	if (is_builtin(call->funcid) || list_length(call->args) >= get_func_nargs(call->funcid) ||
	    !walker_first_visit(walker, AttrDefaultRelationId, call->funcid))
		return;

	char *defaults = function_text(function_row(call->funcid), Anum_pg_proc_proargdefaults);

	if (defaults != NULL)
		walk_tree(walker, stringToNode(defaults));
}

/* A constraint can only raise an error, so that the clock or chance decides it changes no value. */
static void
walk_domain(DependencyWalker *walker, Oid domain)
{
	DependencyWalker inner = *walker;

	inner.stored = inner.in_domain = true;
	if (walker_first_visit(&inner, TypeRelationId, domain))
		walk_tree(&inner, (Node *) domain_checks(domain));
}

static void
walk_operator(DependencyWalker *walker, Oid operator_oid)
{
	if (!is_builtin(operator_oid))
		walk_behind_label(walker, get_opcode(operator_oid));
}

/* Calls that check_functions_in_node does not report. */
static void
walk_unlisted_calls(DependencyWalker *walker, Node *node)
{
	switch (nodeTag(node))
	{
		case T_FuncExpr:
			walk_default_arguments(walker, (FuncExpr *) node);
			break;
		case T_SQLValueFunction:
			if (((SQLValueFunction *) node)->type != NAMEOID)
				note_effects(walker, InvalidOid, EFFECTS_CLOCK);
			break;
		case T_CoerceViaIO:
			if (is_clock_cast((CoerceViaIO *) node))
				note_effects(walker, InvalidOid, EFFECTS_CLOCK);
			break;
		case T_NextValueExpr:
			walker_note_volatile(walker, "an identity column");
			break;
		case T_CoerceToDomain:
			walk_domain(walker, ((CoerceToDomain *) node)->resulttype);
			break;
		case T_MinMaxExpr:
			walk_behind_label(walker,
			                  lookup_type_cache(exprType(node), TYPECACHE_CMP_PROC)->cmp_proc);
			break;
		case T_SortGroupClause:
			walk_operator(walker, ((SortGroupClause *) node)->eqop);
			walk_operator(walker, ((SortGroupClause *) node)->sortop);
			break;
		case T_SetOperationStmt:
			walk_tree(walker, (Node *) ((SetOperationStmt *) node)->groupClauses);
			break;
		case T_WindowClause:
			walk_behind_label(walker, ((WindowClause *) node)->startInRangeFunc);
			walk_behind_label(walker, ((WindowClause *) node)->endInRangeFunc);
			break;
		case T_CTECycleClause:
			walk_operator(walker, ((CTECycleClause *) node)->cycle_mark_neop);
			break;
		case T_TableSampleClause:
			if (!is_builtin(((TableSampleClause *) node)->tsmhandler))
				walk_function(walker, ((TableSampleClause *) node)->tsmhandler);
			break;
		default:
			break;
	}
}

void
walk_calls(DependencyWalker *walker, Node *node)
{
	check_functions_in_node(node, walk_called, walker);
	walk_unlisted_calls(walker, node);
}
