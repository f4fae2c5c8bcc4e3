/*
 * The model in memory, as the catalog tables hold it on the active snapshot.
 *
 * A change rule is held as a process of one transition, whose instances are stored nowhere: each
 * is one use of the rule, and its inputs are the columns of the old row and then those of the new.
 */
#ifndef MDBP_MODEL_MODEL_H
#define MDBP_MODEL_MODEL_H

#include "access/tupdesc.h"
#include "datatype/timestamp.h"
#include "nodes/parsenodes.h"
#include "pgtime.h"

#include "common/textmap.h"

#define MAX_TRANSITIONS 10000
#define MAX_CHANGE_RULES 10000

typedef struct Net Net;

typedef struct Process
{
	char *name;
	Net *net;
	char *start_place;
	int start; /* index into net->places */
	bool closed;
	AttrNumber time_column; /* 0 if instances have no start time */
	pg_tz *time_zone;       /* of a timestamp or date start time; NULL for the session's */
	List *transitions;
} Process;

/*
 * One INSERT, UPDATE or DELETE. Its source gives a row for each row that it changes: the values of
 * the columns, cast to their types, and then for UPDATE and DELETE the old values of the key.
 */
typedef struct Write
{
	CmdType command;
	Oid target;
	List *columns; /* attribute numbers; the others take their defaults, or stay */
	Query *source; /* NULL in a change rule, whose values are its inputs, and in an outline */

	/* UPDATE and DELETE */
	List *key;   /* the attribute numbers that identify a row */
	int old_row; /* the target's index in the source's range table */

	/* ON CONFLICT DO UPDATE: the unique key, and the UPDATE of the row that has the same values. */
	List *conflict_columns;
	struct Write *on_conflict;
} Write;

/*
 * A transition's SQL, analysed but not rewritten: views are still relations. Column n of the input
 * is parameter $n; see also clock_parameter and excluded_parameter.
 */
typedef struct Action
{
	Query *condition; /* SELECT of one boolean with no FROM, or NULL */
	List *writes;
	Bitmapset *inputs; /* attribute numbers of the input columns read */
	bool reads_clock;  /* by its parameter; the defaults of a written table may read it too */
} Action;

typedef struct Transition
{
	Process *process;
	char *name;
	int number; /* index into net->transitions */
	int from;   /* indexes into net->places */
	int to;
	char *condition_text;
	char *write_text;
	List *targets;  /* OIDs of the written relations, known without analysing anything */
	List *outlines; /* likewise each Write's command, target and, for an UPDATE, columns */
	List *signature;
	Action *action;   /* see transition_action */
	ErrorData *fault; /* what that raises, if this stands in for a process that no longer loads */
} Transition;

/*
 * The processes that share an instances relation and its place column. A row there can take any
 * of their transitions, so they form one net. Nearly always that is a single process.
 */
struct Net
{
	int number; /* index into model->nets, followed by model->change_rules */
	Oid relid;
	TupleDesc desc;       /* of the input, with the NOT NULL flags */
	AttrNumber id_column; /* both 0 for a change rule */
	AttrNumber place_column;
	const struct ChangeRow *change; /* a change rule as it is stored */
	List *processes;
	List *transitions;
	List *places; /* C strings */
	TextMap *place_numbers;
	TextMap *analysed; /* rule text to its analysis, which transitions get copies of */
};

typedef struct Model
{
	List *nets;
	List *change_rules; /* the Transition of each, in order of name */
	List *outlines;     /* see model_outlines */
} Model;

static inline bool
net_is_change_rule(const Net *net)
{
	return net->place_column == InvalidAttrNumber;
}

/* A change rule's input for a column of the new row. That of the old row is the column itself. */
static inline int
new_row_parameter(const Net *net, AttrNumber column)
{
	return net->desc->natts / 2 + column;
}

/* The time of the step, a timestamptz. */
static inline int
clock_parameter(const Net *net)
{
	return net->desc->natts + 1;
}

/* In ON CONFLICT DO UPDATE, a column of the row that was not inserted. */
static inline int
excluded_parameter(const Net *net, AttrNumber column)
{
	return clock_parameter(net) + column;
}

/*
 * Needs no privilege, and is cheap: it analyses no rule. Raises an error that names the process
 * or rule if an instances relation or a written table is missing. For a lesser fault see faults.c.
 */
extern Model *model_load(void);

/* The index into net->places, or -1 for a place that the model does not know. */
extern int net_place_number(const Net *net, const char *place);

/* Whether an instance can start, and whether one can start or step. */
extern bool net_is_open(const Net *net);
extern bool net_moves(const Net *net);

/* For messages: transition "pay" of process "claim", or change rule "edit line". */
extern char *transition_label(const Transition *transition);

/* Analyses on first use. Raises an error naming the transition if the tables no longer fit. */
extern Action *transition_action(Transition *transition);

/* Whether start times are timestamps or dates, which need a zone. */
extern bool start_time_is_local(const Process *process);

/*
 * Normally as_of. But where start times are dates and as_of is the present, the start of today:
 * an instance that starts this afternoon is stored with a date that has already begun.
 */
extern TimestampTz earliest_start(const Process *process, TimestampTz as_of);

/*
 * A new instance's start time column is at least the first of these, and less than the second.
 * They have the column's base type.
 */
extern Const *start_time_lower_bound(const Process *process, TimestampTz as_of);
extern Const *start_time_upper_bound(const Process *process, TimestampTz until);

/* The instant that a value of the start time column stands for. */
extern TimestampTz start_time_instant(const Process *process, Datum value);

#endif
