/* Whether one permit allows one change of a row. */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_type.h"
#include "utils/date.h"
#include "utils/snapmgr.h"
#include "utils/timestamp.h"

#include "common/compat.h"
#include "guard/eval/footprint.h"
#include "guard/log.h"
#include "guard/permit/instances.h"
#include "guard/satisfy.h"
#include "guard/steps.h"

/* How many commands back a step may have begun. In a longer transaction it gets the benefit of the
 * doubt. */
#define MAX_STEP_COMMANDS 1000

static List *
add_reading(List *readings, TimestampTz time)
{
	TimestampTz *reading = palloc(sizeof(TimestampTz));

	*reading = time;
	return lappend(readings, reading);
}

/* A change takes no time in the model, so any instant of the transaction so far will do. */
List *
clock_readings(const GuardedRow *row)
{
	TimestampTz start = GetCurrentTransactionStartTimestamp();
	TimestampTz present = GetCurrentTimestamp();
	List *readings = add_reading(NIL, start);

	for (int i = 0; row != NULL && i < row->desc->natts; i++)
	{
		Oid type = TupleDescAttr(row->desc, i)->atttypid;

		if (row->nulls[i] || (type != TIMESTAMPTZOID && type != TIMESTAMPOID))
			continue;

		int overflow;
		TimestampTz time =
			type == TIMESTAMPTZOID
				? DatumGetTimestampTz(row->values[i])
				: timestamp2timestamptz_opt_overflow(DatumGetTimestamp(row->values[i]), &overflow);

		if (time > start && time <= present)
			readings = add_reading(readings, time);
	}
	return add_reading(readings, present);
}

static bool
holds_at(Match *inquiry, const Test *test, const Arguments *arguments)
{
	if (test->local != NULL && !prepared_holds(test->local, arguments))
		return false;
	if (test->remote == NULL)
		return true;
	inquiry->needs_data |= arguments->moment == NULL;
	inquiry->consulted = footprint_union(inquiry->consulted, test->remote->footprint);
	if (arguments->moment == NULL || !prepared_holds(test->remote, arguments))
		return false;
	inquiry->footprint = footprint_union(inquiry->footprint, test->remote->footprint);
	return true;
}

static bool
condition_holds(Match *inquiry, const Test *test, Arguments arguments, const GuardedRow *written)
{
	if (!prepared_reads_clock(test->local) && !prepared_reads_clock(test->remote))
		return holds_at(inquiry, test, &arguments);
	foreach_ptr (TimestampTz, clock, clock_readings(written))
	{
		arguments.clock = *clock;
		if (holds_at(inquiry, test, &arguments))
			return true;
	}
	return false;
}

/* The application may run a step's writes first, and so move the instance on other data. */
bool
transition_is_enabled(Match *inquiry, Permit *permit, GuardedRow *instance, const Moment *moment)
{
	const Test *test = permit_test(inquiry->guard, permit);
	GuardedRow *input =
		row_converted(instance, permit->transition->process->net->relid, test->desc);

	if (condition_holds(inquiry, test, (Arguments){{input}, .moment = moment}, inquiry->new))
		return true;
	if (test->writes_its_input && instance->is_own)
		return true;
	if (!test->writes_what_it_reads || moment == NULL)
		return false;
	for (Moment earlier = {.command = moment->command};; earlier.command--)
	{
		if (moment->command - earlier.command > MAX_STEP_COMMANDS ||
		    condition_holds(inquiry, test, (Arguments){{input}, .moment = &earlier}, inquiry->new))
			return true;
		if (earlier.command == FirstCommandId)
			return false;
	}
}

static NullableDatum
default_at(PreparedQuery *value, TimestampTz clock)
{
	List *rows = prepared_rows(value, &(Arguments){.clock = clock});

	return rows != NIL ? *(NullableDatum *) linitial(rows) : (NullableDatum){.isnull = true};
}

static bool
has_default(const ColumnDefault *fallback, const GuardedRow *row)
{
	NullableDatum earliest = default_at(fallback->value, GetCurrentTransactionStartTimestamp());

	if (fallback->is_least)
		return row_is_between(row, fallback->column, earliest, row_value(row, fallback->column));
	return row_has_value(row, fallback->column, earliest) ||
	       (prepared_reads_clock(fallback->value) &&
	        row_is_between(row, fallback->column, earliest,
	                       default_at(fallback->value, GetCurrentTimestamp())));
}

AttrNumber
column_without_default(List *defaults, const GuardedRow *row)
{
	foreach_ptr (ColumnDefault, fallback, defaults)
		if (!has_default(fallback, row))
			return fallback->column;
	return InvalidAttrNumber;
}

static Mismatch
rule_mismatch(Match *inquiry, Permit *permit, GuardedRow *old, GuardedRow *new)
{
	const Test *test = permit_test(inquiry->guard, permit);

	if (test->fault != NULL)
		return MISMATCH_FAULT;

	Arguments arguments = {{row_converted(old, permit->target, test->desc),
	                        row_converted(new, permit->target, test->desc)},
	                       .moment = inquiry->moment};

	if (!condition_holds(inquiry, test, arguments, new))
		return MISMATCH_CONDITION;
	return column_without_default(test->defaults, new) ? MISMATCH_DEFAULT : MISMATCH_NONE;
}

bool
is_at_place(const Net *net, const GuardedRow *row, int place)
{
	AttrNumber column =
		row->relid == net->relid
			? net->place_column
			: row_column(row, NameStr(TupleDescAttr(net->desc, net->place_column - 1)->attname));
	const char *text = column > 0 ? row_text(row, column) : NULL;

	return text != NULL && strcmp(text, list_nth(net->places, place)) == 0;
}

bool
writes_its_place(const Transition *transition)
{
	const Net *net = transition->process->net;

	foreach_ptr (Write, outline, transition->outlines)
		if (outline->command == CMD_UPDATE && outline->target == net->relid &&
		    list_member_int(outline->columns, net->place_column))
			return true;
	return false;
}

/* The rows that the transaction did write are tested by themselves, so only writing none is looked
 * for. */
static bool
omits_write(Match *inquiry, const Permit *permit, GuardedRow *instance)
{
	const Test *test = permit->test;

	inquiry->awaits_step |= inquiry->steps == NULL && test->omissions != NIL;
	foreach_ptr (Omission, omission, inquiry->steps ? test->omissions : NIL)
		if (!log_has_changed(omission->family) &&
		    prepared_holds(omission->condition,
		                   &(Arguments){{row_converted(instance, permit->target, test->desc)},
		                                GetCurrentTransactionStartTimestamp(),
		                                inquiry->moment}))
			return true;
	return false;
}

static Mismatch
move_mismatch(Match *inquiry, Permit *permit, GuardedRow *old, GuardedRow *new)
{
	const Transition *transition = permit->transition;
	const Net *net = transition->process->net;

	if (!is_at_place(net, new, transition->to))
		return MISMATCH_PLACE;
	if (!is_at_place(net, old, transition->from))
		return old->is_own && writes_its_place(transition) ? MISMATCH_NONE : MISMATCH_PLACE;
	if (permit_test(inquiry->guard, permit)->fault != NULL)
		return MISMATCH_FAULT;
	if (!transition_is_enabled(inquiry, permit, old, inquiry->moment))
		return MISMATCH_CONDITION;
	return omits_write(inquiry, permit, old) ? MISMATCH_OMISSION : MISMATCH_NONE;
}

/* A check reaches back to the start of this transaction. A column with a precision may round that
 * down. */
static Mismatch
start_mismatch(const Process *process, const GuardedRow *new)
{
	if (!is_at_place(process->net, new, process->start))
		return MISMATCH_PLACE;
	if (process->time_column == InvalidAttrNumber)
		return MISMATCH_NONE;

	Form_pg_attribute attribute = TupleDescAttr(process->net->desc, process->time_column - 1);
	NullableDatum time = row_value(new, row_column(new, NameStr(attribute->attname)));
	TimestampTz start = GetCurrentTransactionStartTimestamp();

	if (attribute->atttypmod >= 0)
		start -= start % USECS_PER_SEC;

	Const *bound = start_time_lower_bound(process, start);
	bool is_timely = !time.isnull &&
	                 (bound->consttype == DATEOID
	                      ? DatumGetDateADT(time.value) >= DatumGetDateADT(bound->constvalue)
	                      : DatumGetTimestamp(time.value) >= DatumGetTimestamp(bound->constvalue));

	return is_timely ? MISMATCH_NONE : MISMATCH_START_TIME;
}

/* Where open and closed processes share a table, the start place tells whose instance it is. */
const ProcessRow *
closed_process_started(const Guard *guard, const GuardedRow *new)
{
	const ProcessRow *closed = NULL;

	foreach_ptr (InstanceRole, role, guard->roles)
	{
		const char *place = role->holds_instances && role->place_column
		                        ? row_text(new, row_column(new, role->place_column))
		                        : NULL;

		if (place == NULL || strcmp(place, role->process->start_place) != 0)
			continue;
		if (!role->process->closed)
			return NULL;
		closed = role->process;
	}
	return closed;
}

/* A foreign key acts in a command of its own, just after the parent has gone. */
static bool
is_cascade(Match *inquiry, const Reference *reference, const GuardedRow *old)
{
	GuardedRow *parent;

	if (!inquiry->may_be_cascade)
		return false;
	inquiry->needs_data |= inquiry->moment == NULL;
	if (inquiry->moment == NULL)
		return false;
	GetActiveSnapshot()->curcid = inquiry->moment->command;

	Presence presence = find_parent(reference, old, &parent);

	return presence == PARENT_ABSENT || presence == PARENT_UNKNOWN;
}

static Mismatch
write_mismatch(Match *inquiry, Permit *permit, GuardedRow *old, GuardedRow *new)
{
	inquiry->awaits_step |= inquiry->steps == NULL;
	if (inquiry->steps == NULL)
		return MISMATCH_NONE;
	if (permit_test(inquiry->guard, permit)->fault != NULL)
		return MISMATCH_FAULT;
	return step_writes_row(inquiry, permit, old, new) ? MISMATCH_NONE : MISMATCH_STEP;
}

static Mismatch
find_mismatch(Match *inquiry, Permit *permit, GuardedRow *old, GuardedRow *new)
{
	switch (permit->kind)
	{
		case PERMIT_OUTLINE:
			return MISMATCH_NONE;
		case PERMIT_CASCADE:
			return is_cascade(inquiry, permit->reference, old) ? MISMATCH_NONE : MISMATCH_CAUSE;
		case PERMIT_ARRIVAL:
			return closed_process_started(inquiry->guard, new) ? MISMATCH_CAUSE : MISMATCH_NONE;
		case PERMIT_START:
			return start_mismatch(permit->process, new);
		case PERMIT_MOVE:
			return move_mismatch(inquiry, permit, old, new);
		case PERMIT_RULE:
		case PERMIT_LOOP:
			return rule_mismatch(inquiry, permit, old, new);
		case PERMIT_WRITE:
			return write_mismatch(inquiry, permit, old, new);
	}
	pg_unreachable();
}

/* The nearest permit is the one with the most telling mismatch, and then the most changed columns.
 */
static void
note_mismatch(Match *inquiry, Permit *permit, Mismatch mismatch)
{
	if (mismatch < inquiry->mismatch ||
	    (mismatch == inquiry->mismatch &&
	     bms_num_members(bms_intersect(permit->columns, inquiry->columns)) <=
	         bms_num_members(bms_intersect(inquiry->nearest->columns, inquiry->columns))))
		return;
	inquiry->nearest = permit;
	inquiry->mismatch = mismatch;
}

bool
satisfies(Match *inquiry, Permit *permit, GuardedRow *old, GuardedRow *new)
{
	Mismatch mismatch = find_mismatch(inquiry, permit, old, new);

	if (mismatch != MISMATCH_NONE)
		note_mismatch(inquiry, permit, mismatch);
	return mismatch == MISMATCH_NONE;
}

static Bitmapset *
columns_read(const Guard *guard, const Permit *permit, const PreparedQuery *prepared)
{
	Bitmapset *columns = NULL;

	if (prepared == NULL)
		return NULL;
	if (footprint_aspects(prepared->footprint, guard->family) != 0)
		return bms_add_range(NULL, 1, guard->desc->natts);
	foreach_member (parameter, prepared->parameters)
		if (parameter != prepared->clock)
			columns = bms_add_member(columns, guard_column(guard, permit->target,
			                                               (parameter - 1) % prepared->width + 1));
	return columns;
}

Bitmapset *
columns_tested(Guard *guard, Permit *permit)
{
	if (permit->kind != PERMIT_RULE && permit->kind != PERMIT_MOVE)
		return permit->kind >= PERMIT_LOOP ? permit->columns : NULL;

	const Test *test = permit_test(guard, permit);
	Bitmapset *columns = bms_join(columns_read(guard, permit, test->local),
	                              columns_read(guard, permit, test->remote));

	return permit->kind == PERMIT_MOVE ? bms_add_members(columns, permit->columns) : columns;
}
