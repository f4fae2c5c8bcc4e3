/*
 * What the model allows on one table, as a list of permits. A change rule, a cascade, the start or
 * move of an instance, and a transition's write are each a command, some columns and a test.
 */
#ifndef MDBP_GUARD_PERMIT_PERMIT_H
#define MDBP_GUARD_PERMIT_PERMIT_H

#include "catalog/guards.h"
#include "guard/eval/parent.h"
#include "guard/eval/prepared.h"
#include "model/model.h"

/* In the order in which they are tried. */
typedef enum PermitKind
{
	PERMIT_OUTLINE, /* has no test */
	PERMIT_CASCADE,
	PERMIT_ARRIVAL, /* the outline of a start: any row but one that starts a closed process */
	PERMIT_START,
	PERMIT_MOVE,
	PERMIT_RULE,
	PERMIT_LOOP, /* the write of a step that leaves its instance in place; see loop.h */
	PERMIT_WRITE
} PermitKind;

typedef struct PreparedWrite
{
	const Write *write;
	PreparedQuery *source; /* NULL if it cannot be run again as the step ran it */
	List *defaults;        /* ColumnDefault */
	AttrNumber *outputs;   /* the guarded table's column for each of the source's */
	int output_count;
} PreparedWrite;

/* The default of a column that an INSERT leaves alone. */
typedef struct ColumnDefault
{
	AttrNumber column;
	PreparedQuery *value;
	bool is_least; /* any greater value will do, as for a serial column */
} ColumnDefault;

/* An INSERT of a step, which the transaction owes a guarded table. See omission.h. */
typedef struct Omission
{
	Oid family;
	PreparedQuery *condition;
} Omission;

/* The SQL of a permit. Its parameters are rows of the rule's table, or of the instances. */
typedef struct Test
{
	const char *fault; /* why it cannot be analysed; such a permit allows nothing */
	TupleDesc desc;
	PreparedQuery *local;      /* the conjuncts of the condition that have no subquery, or NULL */
	PreparedQuery *remote;     /* the others, or NULL */
	bool writes_what_it_reads; /* the step may have made its own condition false */
	bool writes_its_input;     /* or changed an input that it reads */
	List *defaults;            /* PERMIT_RULE: ColumnDefault */
	List *writes;              /* PERMIT_WRITE: PreparedWrite */
	List *omissions;           /* PERMIT_MOVE: Omission */
} Test;

/* Attribute numbers are those of the guarded table. */
typedef struct Permit
{
	PermitKind kind;
	CmdType command;
	Oid target;                 /* the table that the model names: the guarded one or a relative */
	Bitmapset *columns;         /* that an UPDATE may set */
	const char *label;          /* for messages */
	Transition *transition;     /* of a move, a rule or a write */
	const Process *process;     /* of a start */
	const Reference *reference; /* of a cascade */
	Test *test;                 /* see permit_test */
} Permit;

typedef struct Guard
{
	MemoryContext context;
	Oid relid;
	Oid family; /* see footprint.h */
	TupleDesc desc;
	GuardMode mode;
	bool is_complete; /* installed by mdbp_guard, so that it sees the ends of statements */
	Sandbox sandbox;
	Bitmapset *key;             /* the columns that identify a row */
	Bitmapset *set_by_triggers; /* any UPDATE may change these too */
	List *permits;
	List *roles;               /* InstanceRole */
	List *references;          /* Reference */
	bool has_steps;            /* a change here may be a step that writes */
	bool is_damaged;           /* part of the model could not be loaded */
	struct Recorder *recorder; /* see record.c */
} Guard;

/* Fills in the permits, from the model on the active snapshot. To be called inside the sandbox. */
extern void guard_load_permits(Guard *guard);

/* Analyses on first use. */
extern Test *permit_test(Guard *guard, Permit *permit);

/* The guarded table's number for a column of a relative, or zero. */
extern AttrNumber guard_column(const Guard *guard, Oid relative, AttrNumber column);

#endif
