/* Reading a transition's stored rules, which DDL or a hand edit may have broken. */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "model/action/analyze.h"
#include "model/action/input.h"
#include "model/action/outline.h"
#include "model/action/signature.h"
#include "model/action/stored.h"
#include "model/action/writes.h"
#include "model/change_rule.h"

/* One text, analysed once for all the transitions of a net that have it. */
typedef struct Analysis
{
	ActionPart kind;
	Query *condition;
	List *writes;
	Bitmapset *parameters;
	List *signature;
} Analysis;

static void
blame_transition(ErrorData *error, const Transition *transition)
{
	int category = ERRCODE_TO_CATEGORY(error->sqlerrcode);

	if (category == ERRCODE_OPERATOR_INTERVENTION || category == ERRCODE_TRANSACTION_ROLLBACK ||
	    category == ERRCODE_INSUFFICIENT_RESOURCES)
		return;

	/* A constant that its type no longer accepts must not pass for a fault in the data. */
	if (category == ERRCODE_DATA_EXCEPTION || category == ERRCODE_INTEGRITY_CONSTRAINT_VIOLATION)
		error->sqlerrcode = ERRCODE_INVALID_OBJECT_DEFINITION;
	error->message = psprintf("%s: %s", transition_label(transition), error->message);
	if (error->sqlerrcode != ERRCODE_INSUFFICIENT_PRIVILEGE &&
	    error->sqlerrcode != ERRCODE_LOCK_NOT_AVAILABLE)
		error->hint = net_is_change_rule(transition->process->net)
		                  ? "Undo the change to the table, or drop the rule and add it again."
		                  : "Undo the change, or drop the transition and add it again.";
}

/* Runs work in the model's memory context, and puts the transition's name into any error. */
static void
on_behalf_of(Transition *transition, void (*work)(Transition *))
{
	MemoryContext outer = MemoryContextSwitchTo(GetMemoryChunkContext(transition));

	PG_TRY();
	{
		work(transition);
	}
	PG_CATCH();
	{
		MemoryContextSwitchTo(outer);

		ErrorData *error = CopyErrorData();

		FlushErrorState();
		blame_transition(error, transition);
		ReThrowError(error);
	}
	PG_END_TRY();
	MemoryContextSwitchTo(outer);
}

static void
find_targets(Transition *transition)
{
	transition->outlines = stored_write_outlines(transition->write_text, transition->name, false);
	foreach_ptr (Write, outline, transition->outlines)
		transition->targets = list_append_unique_oid(transition->targets, outline->target);
}

void
transition_find_targets(Transition *transition)
{
	on_behalf_of(transition, find_targets);
}

static bool
collect_inputs(Node *node, void *context)
{
	Bitmapset **inputs = context;

	if (node == NULL)
		return false;
	if (is_input(node))
		*inputs = bms_add_member(*inputs, ((Param *) node)->paramid);
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, collect_inputs, context, 0);
	return expression_tree_walker(node, collect_inputs, context);
}

static Analysis *
analyze(const Transition *transition, ActionPart kind, const char *text)
{
	const Net *net = transition->process->net;
	Analysis *analysis = palloc0(sizeof(Analysis));
	ActionSource source;

	source_begin(&source, kind, text, transition->name, net);

	List *queries = action_analyze_stored(&source);

	analysis->kind = kind;
	analysis->signature = signature_extend(NIL, net, queries);
	if (source.uses_whole_row)
		queries = (List *) input_expand_rows(net, (Node *) queries);
	if (kind == ACTION_CONDITION)
		analysis->condition = linitial(queries);
	else
		foreach_node (Query, statement, queries)
			analysis->writes = list_concat(analysis->writes, statement_writes(&source, statement));
	collect_inputs((Node *) analysis->condition, &analysis->parameters);
	foreach_ptr (Write, write, analysis->writes)
		for (const Write *part = write; part != NULL; part = part->on_conflict)
			collect_inputs((Node *) part->source, &analysis->parameters);
	source_end(&source);
	return analysis;
}

static const Analysis *
analysis_of(const Transition *transition, ActionPart kind, const char *text)
{
	static const Analysis nothing = {0};
	Net *net = transition->process->net;

	if (text == NULL)
		return &nothing;
	if (net->analysed == NULL)
		net->analysed = textmap_make();

	Analysis *analysis = textmap_get(net->analysed, text);

	if (analysis == NULL || analysis->kind != kind)
	{
		analysis = analyze(transition, kind, text);
		textmap_put(net->analysed, text, analysis);
	}
	return analysis;
}

static void
check_signature(const Transition *transition, const Analysis *condition, const Analysis *write)
{
	foreach_ptr (char, column, transition->signature)
	{
		CHECK_FOR_INTERRUPTS();
		if (!signature_contains(condition->signature, column) &&
		    !signature_contains(write->signature, column))
			ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
			        errmsg("a column that it names has changed"),
			        errdetail("It was defined for %s.", column));
	}
}

static Write *
copy_write(const Write *write)
{
	Write *copy = palloc(sizeof(Write));

	*copy = *write;
	copy->source = copyObjectImpl(write->source);
	copy->on_conflict = write->on_conflict ? copy_write(write->on_conflict) : NULL;
	return copy;
}

static void
load_action(Transition *transition)
{
	const Analysis *condition =
		analysis_of(transition, ACTION_CONDITION, transition->condition_text);
	const Analysis *write = analysis_of(transition, ACTION_WRITE, transition->write_text);
	const Net *net = transition->process->net;
	Bitmapset *parameters = bms_union(condition->parameters, write->parameters);
	Action *action = palloc0(sizeof(Action));

	check_signature(transition, condition, write);
	action->condition = copyObjectImpl(condition->condition);
	foreach_member (parameter, parameters)
		if (parameter < clock_parameter(net))
			action->inputs = bms_add_member(action->inputs, parameter);
	action->reads_clock = bms_is_member(clock_parameter(net), parameters);
	if (net_is_change_rule(net))
		action->writes = list_make1(change_rule_write(transition));
	foreach_ptr (Write, shared, write->writes)
	{
		/* The targets were looked up without a lock, and the check has relied on them. */
		if (!list_member_oid(transition->targets, shared->target))
			ereport(
				ERROR, errcode(ERRCODE_OBJECT_IN_USE),
				errmsg("table \"%s\" was replaced during the check", get_rel_name(shared->target)));
		action->writes = lappend(action->writes, copy_write(shared));
	}
	transition->action = action;
}

Action *
transition_action(Transition *transition)
{
	if (transition->fault != NULL)
		ReThrowError(transition->fault);
	if (transition->action == NULL)
		on_behalf_of(transition, load_action);
	return transition->action;
}
