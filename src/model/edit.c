/*
 * Changing the stored model, with the caller's privileges on the catalog tables.
 *
 * Every edit first claims its process's row. That stands in for a foreign key, which a parallel
 * pg_restore would violate by loading both tables at once.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_type.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "catalog/extension.h"
#include "common/compat.h"
#include "model/action/canonical.h"
#include "model/action/target.h"
#include "model/change_rule.h"
#include "model/edit.h"
#include "model/load.h"

#define OF_PROCESS " WHERE process OPERATOR(pg_catalog.=) $1"
#define MAX_PARAMETERS 8

/* Runs SQL in which %s is the extension's schema. Parameters are text. Returns the row count. */
static uint64
execute(const char *sql, int count, const char *const *texts)
{
	const char *schema = quote_identifier(get_namespace_name(catalog_schema()));
	const char *mark = strstr(sql, "%s");
	Oid types[MAX_PARAMETERS];
	Datum values[MAX_PARAMETERS];
	char nulls[MAX_PARAMETERS];

	for (int i = 0; i < count; i++)
	{
		types[i] = TEXTOID;
		values[i] = texts[i] ? CStringGetTextDatum(texts[i]) : (Datum) 0;
		nulls[i] = texts[i] ? ' ' : 'n';
	}
	sql = psprintf("%.*s%s%s", (int) (mark - sql), sql, schema, mark + 2);
	if (SPI_execute_with_args(sql, count, types, values, nulls, false, 0) < 0)
		elog(ERROR, "could not execute: %s", sql);
	return SPI_processed;
}

#define EXECUTE(sql, ...)                                                                          \
	execute(sql, lengthof(((const char *[]){__VA_ARGS__})), (const char *[]){__VA_ARGS__})

/* The first value of the last statement's result, which has a row; zero for NULL. */
static Datum
first_value(void)
{
	bool isnull;

	return SPI_getbinval(SPI_tuptable->vals[0], SPI_tuptable->tupdesc, 1, &isnull);
}

static void
require_name(const char *name, const char *what)
{
	if (name[0] == '\0')
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("the name of a %s cannot be empty", what));
}

static void
report_too_many_transitions(const char *process)
{
	ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
	        errmsg("process \"%s\" cannot have more than %d transitions", process, MAX_TRANSITIONS),
	        errhint("Merge steps that write nothing, or split the process."));
}

/* Until PopActiveSnapshot, the catalog reads as the next statement of this transaction would. */
static void
push_current_snapshot(void)
{
	CommandCounterIncrement();
	PushCopiedSnapshot(GetTransactionSnapshot());
	UpdateActiveSnapshotCommandId();
}

static List *
current_processes(void)
{
	push_current_snapshot();

	List *rows = stored_processes();

	PopActiveSnapshot();
	return rows;
}

static ProcessRow *
current_process(const char *process)
{
	foreach_ptr (ProcessRow, row, current_processes())
		if (strcmp(row->name, process) == 0)
			return row;
	report_unknown_process(process);
	pg_unreachable();
}

/*
 * Waits for other editors of the process. The row is rewritten once per transaction, so that an
 * editor with an older snapshot gets a serialization failure and cannot overlook this edit.
 */
static void
claim_process(const char *process)
{
	if (EXECUTE("SELECT xmin FROM %s.mdbp_process" OF_PROCESS " FOR UPDATE", process) == 0)
		report_unknown_process(process);
	if (!TransactionIdIsCurrentTransactionId(DatumGetTransactionId(first_value())))
		EXECUTE("UPDATE %s.mdbp_process SET closed = closed" OF_PROCESS, process);
}

/* Loads the process alone: a fault elsewhere in the model must not get in the way of edits. */
static Net *
net_of(const char *process)
{
	return model_add_process(palloc0(sizeof(Model)), current_process(process))->net;
}

static Process *
check_process(const ProcessRow *process)
{
	Model model = {0};

	foreach_ptr (ProcessRow, other, current_processes())
		if (process_row_instances(other) == process_row_instances(process) &&
		    strcmp(other->name, process->name) != 0)
			model_add_process(&model, other);
	return model_add_process(&model, process);
}

static char *
qualified_name(Oid relid)
{
	char *name = get_rel_name(relid);

	if (name == NULL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_TABLE),
		        errmsg("relation with OID %u does not exist", relid));
	return quote_qualified_identifier(get_namespace_name(get_rel_namespace(relid)), name);
}

/* Until the extension is updated there is nowhere to keep a zone, and the checker's is used. */
static void
store_time_zone(const Process *process)
{
	if (start_time_is_local(process) && !extension_is_version_1_0())
		EXECUTE("UPDATE %s.mdbp_process SET time_zone = $2" OF_PROCESS, process->name,
		        pg_get_timezone_name(session_timezone));
}

void
process_create(const ProcessDefinition *process)
{
	require_name(process->name, "process");
	if (process->time_column == NULL && extension_is_version_1_0())
		ereport(ERROR, errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
		        errmsg("a process without a start time needs version 1.1 of the extension"),
		        errhint("Run ALTER EXTENSION mdbp UPDATE."));
	SPI_connect();
	if (EXECUTE("INSERT INTO %s.mdbp_process VALUES ($1, $2, $3, $4::boolean, $5, $6, $7)"
	            " ON CONFLICT DO NOTHING",
	            process->name, qualified_name(process->instances), process->start_place,
	            process->closed ? "true" : "false", process->id_column, process->place_column,
	            process->time_column) == 0)
		ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
		        errmsg("process \"%s\" already exists", process->name),
		        errhint("Choose another name, or remove it with mdbp_drop_process."));
	store_time_zone(check_process(current_process(process->name)));
	SPI_finish();
}

void
process_set_closed(const char *process, bool closed)
{
	SPI_connect();
	if (EXECUTE("UPDATE %s.mdbp_process SET closed = $2::boolean" OF_PROCESS, process,
	            closed ? "true" : "false") == 0)
		report_unknown_process(process);
	SPI_finish();
}

void
process_drop(const char *process, bool if_exists)
{
	SPI_connect();
	if (EXECUTE("DELETE FROM %s.mdbp_process" OF_PROCESS, process) == 0)
	{
		if (!if_exists)
			report_unknown_process(process);
		ereport(NOTICE, errmsg("process \"%s\" does not exist, skipping", process));
	}
	EXECUTE("DELETE FROM %s.mdbp_transition" OF_PROCESS, process);
	SPI_finish();
}

char *
process_start_place(const char *process)
{
	return current_process(process)->start_place;
}

static char *
array_literal(List *texts)
{
	ArrayBuildState *array = initArrayResult(TEXTOID, CurrentMemoryContext, false);

	foreach_ptr (char, element, texts)
		accumArrayResult(array, CStringGetTextDatum(element), false, TEXTOID, CurrentMemoryContext);
	return OidOutputFunctionCall(F_ARRAY_OUT, makeArrayResult(array, CurrentMemoryContext));
}

static void
insert_transition(const char *process, Net *net, const TransitionDefinition *transition,
                  int ordinal)
{
	require_name(transition->name, "transition");
	push_current_snapshot();

	Canonical rules = canonical_action(net, transition);

	PopActiveSnapshot();
	if (EXECUTE("INSERT INTO %s.mdbp_transition"
	            " VALUES ($1, $2, $3, $4, $5, $6, $7::integer, $8::pg_catalog.text[])"
	            " ON CONFLICT (process, transition) DO NOTHING",
	            process, transition->name, transition->from_place, transition->to_place,
	            rules.condition, rules.write, psprintf("%d", ordinal),
	            array_literal(rules.signature)) == 0)
		ereport(
			ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
			errmsg("transition \"%s\" of process \"%s\" already exists", transition->name, process),
			errhint("Choose another name, or remove it with mdbp_drop_transition."));
}

static int
next_ordinal(const char *process)
{
	EXECUTE("SELECT COALESCE(pg_catalog.max(ordinal), 0) OPERATOR(pg_catalog.+) 1"
	        " FROM %s.mdbp_transition" OF_PROCESS,
	        process);

	int ordinal = DatumGetInt32(first_value());

	/* Ordinals are distinct and positive, so there is rarely a need to count. */
	if (ordinal > MAX_TRANSITIONS &&
	    EXECUTE("SELECT FROM %s.mdbp_transition" OF_PROCESS, process) >= MAX_TRANSITIONS)
		report_too_many_transitions(process);
	return ordinal;
}

void
transition_add(const char *process, const TransitionDefinition *transition)
{
	SPI_connect();
	claim_process(process);
	insert_transition(process, net_of(process), transition, next_ordinal(process));
	SPI_finish();
}

void
transition_drop(const char *process, const char *transition)
{
	SPI_connect();
	claim_process(process);
	if (EXECUTE("DELETE FROM %s.mdbp_transition" OF_PROCESS
	            " AND transition OPERATOR(pg_catalog.=) $2",
	            process, transition) == 0)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
		        errmsg("transition \"%s\" of process \"%s\" does not exist", transition, process),
		        errhint("The table mdbp_transition lists the transitions."));
	SPI_finish();
}

void
transitions_replace(const char *process, List *transitions)
{
	if (list_length(transitions) > MAX_TRANSITIONS)
		report_too_many_transitions(process);
	SPI_connect();
	claim_process(process);
	EXECUTE("DELETE FROM %s.mdbp_transition" OF_PROCESS, process);

	Net *net = net_of(process);
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp transition", ALLOCSET_DEFAULT_SIZES);

	foreach_ptr (TransitionDefinition, transition, transitions)
	{
		CHECK_FOR_INTERRUPTS();

		MemoryContext outer = MemoryContextSwitchTo(scratch);

		insert_transition(process, net, transition, foreach_current_index(transition) + 1);
		MemoryContextSwitchTo(outer);
		MemoryContextReset(scratch);
	}
	SPI_finish();
}

static void
report_duplicate_change(const char *name)
{
	ereport(ERROR, errcode(ERRCODE_DUPLICATE_OBJECT),
	        errmsg("change rule \"%s\" already exists", name),
	        errhint("Choose another name, or remove it with mdbp_drop_change."));
}

/* A rule without columns leaves the primary key alone. That it leaves more alone is worth saying.
 */
static void
notice_implied_key(const ChangeRow *row, const Write *write)
{
	if (row->command != CMD_UPDATE || row->lists_columns)
		return;

	const Table *table = table_describe(write->target);
	List *fixed = identifying_columns(table);

	foreach_ptr (Key, key, table->keys)
		foreach_node (Var, column, key->is_primary ? key->expressions : NIL)
			fixed = list_delete_int(fixed, column->varattno);
	foreach_int (column, fixed)
		ereport(NOTICE,
		        errmsg("column \"%s\" identifies the rows of %s, so it is taken to stay",
		               get_attname(write->target, column, false), relation_label(write->target)));
}

/* Loads the rule as a check will, and fills in what is stored of its condition. */
static void
check_change(ChangeRow *row, const char *condition)
{
	push_current_snapshot();

	Transition *rule = change_rule_load(row);
	Write *write = change_rule_write(rule);
	Canonical canonical = canonical_action(
		rule->process->net, &(TransitionDefinition){.name = row->name, .condition = condition});

	notice_implied_key(row, write);
	PopActiveSnapshot();
	row->condition = canonical.condition;
	row->signature = canonical.signature;
}

void
change_allow(const ChangeDefinition *change)
{
	ChangeRow row = {.name = pstrdup(change->name),
	                 .relation = qualified_name(change->relation),
	                 .command = command_named(change->command),
	                 .lists_columns = change->lists_columns,
	                 .columns = change->columns};

	require_name(row.name, "change rule");
	if (row.command == CMD_UNKNOWN)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("unknown command \"%s\"", change->command),
		        errhint("The commands are INSERT, UPDATE and DELETE."));
	SPI_connect();

	/* The right to edit the model is checked before any of the caller's SQL is looked at. */
	EXECUTE("INSERT INTO %s.mdbp_change SELECT WHERE $1 IS NULL", row.name);
	check_change(&row, change->condition);
	if (EXECUTE("INSERT INTO %s.mdbp_change"
	            " VALUES ($1, $2, $3, $4, $5::pg_catalog.text[], $6::pg_catalog.text[])"
	            " ON CONFLICT DO NOTHING",
	            row.name, row.relation, command_name(row.command), row.condition,
	            row.lists_columns ? array_literal(row.columns) : NULL,
	            array_literal(row.signature)) == 0)
		report_duplicate_change(row.name);
	if (EXECUTE("SELECT FROM %s.mdbp_change OFFSET $1::integer", psprintf("%d", MAX_CHANGE_RULES)) >
	    0)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
		        errmsg("the model cannot have more than %d change rules", MAX_CHANGE_RULES),
		        errhint("Merge the rules that have the same table, command and columns with OR."));
	SPI_finish();
}

void
change_drop(const char *name, bool if_exists)
{
	SPI_connect();
	if (EXECUTE("DELETE FROM %s.mdbp_change WHERE name OPERATOR(pg_catalog.=) $1", name) == 0)
	{
		if (!if_exists)
			ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
			        errmsg("change rule \"%s\" does not exist", name),
			        errhint("The table mdbp_change lists the rules."));
		ereport(NOTICE, errmsg("change rule \"%s\" does not exist, skipping", name));
	}
	SPI_finish();
}
