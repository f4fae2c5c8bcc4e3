/*
 * Executes steps exactly as the database would, but on paper: added rows and moved instances are
 * kept in memory and laid over the live tables. Every "false" verdict has been through here.
 */
#ifndef MDBP_SIMULATE_SIMULATION_H
#define MDBP_SIMULATE_SIMULATION_H

#include "datatype/timestamp.h"

#include "common/attempt.h"
#include "model/model.h"
#include "simulate/row.h"
#include "sqlgen/statement.h"

typedef struct Simulation Simulation;

/* An instance. The simulation tracks its place; the values are its row as it starts out. */
typedef struct Instance
{
	Net *net;
	Process *starter; /* NULL for one that is running now */
	char *id;
	Datum *values; /* by attribute number - 1 */
	bool *nulls;
} Instance;

typedef struct Step
{
	Instance *instance;
	Transition *transition; /* NULL starts the instance */
} Step;

/*
 * The report is analysed, with its views unexpanded, and the caller has checked all privileges.
 * Only the transitions listed may be taken. The simulation prepares nothing until it is needed, and
 * keeps the locks that it takes then: do not use it again after an attempt() around it failed.
 */
extern Simulation *simulation_create(Workspace *workspace, Model *model, List *transitions,
                                     Query *report, TimestampTz as_of, TimestampTz until);

/* The running instance with this id, always the same Instance; NULL unless there is exactly one. */
extern Instance *simulation_running_instance(Simulation *sim, Net *net, const char *id);

/*
 * A new instance, not yet started. inputs has a Const (of the column's base type) or NULL for each
 * attribute number - 1; the missing ones get values that their types and NOT NULL allow, an unused
 * id and the earliest start time among them. NULL if no such row is possible.
 */
extern Instance *simulation_new_instance(Simulation *sim, Process *process, Const **inputs);

/*
 * Takes the step if it is legal, enabled and would raise no error; otherwise changes nothing.
 * Also refuses a step whose effect it cannot know, and then simulation_doubt says why.
 */
extern bool simulation_step(Simulation *sim, Step step);
extern Doubt *simulation_doubt(Simulation *sim);

/* The last thing that could have gone otherwise, which voids a proof by exploring but no witness.
 */
extern Doubt *simulation_gap(Simulation *sim);

/* The steps taken so far (a new list of Step), and going back to when there were that many. */
extern List *simulation_steps(Simulation *sim);
extern int simulation_step_count(Simulation *sim);
extern void simulation_rewind(Simulation *sim, int step_count);

/* Passes the sink each row added to a scan of the relation, laid out by its attribute numbers. */
typedef void (*AddedRowSink)(Datum *values, bool *nulls, void *arg);
extern void simulation_added_rows(Simulation *sim, Oid relid, bool with_children, AddedRowSink sink,
                                  void *arg);

/*
 * Passes the sink the net change of each row of a scan, moves and starts included: today is NULL
 * for an inserted row, and present for a deleted one. Gives up where that cannot be known.
 */
typedef void (*RowChangeSink)(const Row *today, const Row *present, void *arg);
extern void simulation_changed_rows(Simulation *sim, Oid relid, bool with_children,
                                    RowChangeSink sink, void *arg);

/*
 * Runs the report on the present state. False, with simulation_doubt set, if that is impossible or
 * the report raises an error there.
 */
extern bool simulation_run_report(Simulation *sim, RowSink sink, void *arg);

/* Whether the report's result certainly differs, as a bag, from its result before any step. */
extern bool simulation_result_differs(Simulation *sim);

#endif
