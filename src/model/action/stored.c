/* Reading a transition's stored rules, which DDL or a hand edit may have broken. */
#include "postgres.h"

#include "catalog/namespace.h"
#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "parser/parser.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "common/settings.h"
#include "model/action/analyze.h"
#include "model/action/input.h"
#include "model/action/signature.h"
#include "model/action/stored.h"
#include "model/action/syntax.h"
#include "model/action/writes.h"

/* One text, analysed once for all the transitions of a net that have it. */
typedef struct Analysis
{
	ActionPart kind;
	Query *condition;
	List *writes;
	Bitmapset *inputs;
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
	error->message = psprintf("transition \"%s\" of process \"%s\": %s", transition->name,
	                          transition->process->name, error->message);
	if (error->sqlerrcode != ERRCODE_INSUFFICIENT_PRIVILEGE &&
	    error->sqlerrcode != ERRCODE_LOCK_NOT_AVAILABLE)
		error->hint = "Undo the change, or drop the transition and add it again.";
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

/* Stored strings are standard ones, and only that setting reaches the grammar. */
static List *
parse_stored_write(ActionSource *source)
{
	if (standard_conforming_strings)
		return syntax_write(source);

	int level = neutral_settings_begin();
	List *inserts = syntax_write(source);

	neutral_settings_end(level);
	return inserts;
}

static Oid
resolve_target(const ActionSource *source, const RangeVar *name, bool missing_ok)
{
	if (name->schemaname == NULL)
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
		        errmsg("relation \"%s\" is named without its schema", name->relname),
		        source_position(source, name->location));

	Oid relid = get_relname_relid(name->relname, get_namespace_oid(name->schemaname, true));
	char kind = get_rel_relkind(relid);

	if (kind == RELKIND_RELATION || kind == RELKIND_PARTITIONED_TABLE ||
	    kind == RELKIND_FOREIGN_TABLE)
		return relid;
	if (!missing_ok)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
		        errmsg("table \"%s.%s\" does not exist", name->schemaname, name->relname),
		        source_position(source, name->location));
	return InvalidOid;
}

List *
stored_write_targets(const char *write, const char *transition, bool missing_ok)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp write", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(scratch);
	ActionSource source;
	List *targets = NIL;

	source_begin(&source, ACTION_WRITE, write, transition, NULL);

	List *inserts = parse_stored_write(&source);

	MemoryContextSwitchTo(outer);
	foreach_node (InsertStmt, insert, inserts)
	{
		Oid target = resolve_target(&source, insert->relation, missing_ok);

		if (OidIsValid(target))
			targets = list_append_unique_oid(targets, target);
	}
	source_end(&source);
	MemoryContextDelete(scratch);
	return targets;
}

static void
find_targets(Transition *transition)
{
	transition->targets = stored_write_targets(transition->write_text, transition->name, false);
	foreach_oid (target, transition->targets)
	{
		Write *outline = palloc(sizeof(Write));

		*outline = (Write){.command = CMD_INSERT, .target = target};
		transition->outlines = lappend(transition->outlines, outline);
	}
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
		foreach_node (Query, insert, queries)
			analysis->writes = list_concat(analysis->writes, insert_writes(&source, insert));
	collect_inputs((Node *) queries, &analysis->inputs);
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
	return copy;
}

static void
load_action(Transition *transition)
{
	const Analysis *condition =
		analysis_of(transition, ACTION_CONDITION, transition->condition_text);
	const Analysis *write = analysis_of(transition, ACTION_WRITE, transition->write_text);
	Action *action = palloc0(sizeof(Action));

	check_signature(transition, condition, write);
	action->condition = copyObjectImpl(condition->condition);
	action->inputs = bms_union(condition->inputs, write->inputs);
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
	if (transition->action == NULL)
		on_behalf_of(transition, load_action);
	return transition->action;
}
