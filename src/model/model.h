/* The process model in memory, as the catalog tables hold it on the active snapshot. */
#ifndef MDBP_MODEL_MODEL_H
#define MDBP_MODEL_MODEL_H

#include "access/tupdesc.h"
#include "datatype/timestamp.h"
#include "nodes/parsenodes.h"

#include "common/textmap.h"

#define MAX_TRANSITIONS 10000

typedef struct Net Net;

typedef struct Process
{
	char *name;
	Net *net;
	char *start_place;
	int start; /* index into net->places */
	bool closed;
	AttrNumber time_column;
	List *transitions;
} Process;

/* One INSERT. Its source and the condition read column n of the instance as parameter $n. */
typedef struct Write
{
	Oid target;
	Query *source; /* a SELECT whose outputs are cast to the types of ... */
	List *columns; /* ... these attribute numbers; the other columns take their defaults */
} Write;

/* A transition's SQL, analysed but not rewritten: views are still relations. */
typedef struct Action
{
	Query *condition; /* SELECT of one boolean with no FROM, or NULL */
	List *writes;
	Bitmapset *inputs; /* attribute numbers of the instance columns read */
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
	List *targets; /* OIDs of the written relations, known without analysing anything */
	List *signature;
	Action *action; /* see transition_action */
} Transition;

/*
 * The processes that share an instances relation and its place column. A row there can take any
 * of their transitions, so they form one net. Nearly always that is a single process.
 */
struct Net
{
	int number; /* index into model->nets */
	Oid relid;
	TupleDesc desc; /* with the NOT NULL flags */
	AttrNumber id_column;
	AttrNumber place_column;
	List *processes;
	List *transitions;
	List *places; /* C strings */
	TextMap *place_numbers;
	TextMap *analysed; /* rule text to its analysis, which transitions get copies of */
};

typedef struct Model
{
	List *nets;
} Model;

/*
 * Needs no privilege, and is cheap: it analyses no rule. Raises an error that names the process
 * or transition if an instances relation, one of its three columns or a write target is missing.
 */
extern Model *model_load(void);

/* The index into net->places, or -1 for a place that the model does not know. */
extern int net_place_number(const Net *net, const char *place);

/* Whether an instance can start, and whether one can start or step. */
extern bool net_is_open(const Net *net);
extern bool net_moves(const Net *net);

/* Analyses on first use. Raises an error naming the transition if the tables no longer fit. */
extern Action *transition_action(Transition *transition);

/*
 * Normally as_of. But where start times are dates and as_of is the present, the start of today:
 * an instance that starts this afternoon is stored with a date that has already begun.
 */
extern TimestampTz earliest_start(const Process *process, TimestampTz as_of);

#endif
