/*
 * Executes steps exactly as the database would, but without writing: the rows that they change are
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

/* An instance of a process, or one use of a change rule. */
typedef struct Instance
{
	Net *net;
	Process *starter; /* NULL for one that its id names */
	char *id;         /* NULL for a change */

	/*
	 * By parameter number - 1: the row with which a new instance starts, or the old and new rows as
	 * a change last applied them. Of any other instance just the id.
	 */
	Datum *values;
	bool *nulls;

	/* The rest is the simulation's own. */
	int number;
	struct Event *latest; /* NULL until it takes a step */
	Const **inputs;       /* as they were given, if they may be replaced when it takes a step */
	bool is_literal;      /* no key among those stands for another */
	Bitmapset *filled;    /* the inputs that were left to the simulation */
} Instance;

typedef struct Step
{
	Instance *instance;
	Transition *transition; /* NULL starts the instance; a change has no such step */

	/* To wait until this time. In a step that was taken: when, and whether later than need be. */
	bool waits;
	TimestampTz time;
} Step;

/*
 * The report is analysed, with its views unexpanded, and the caller has checked all privileges.
 * Only the transitions listed may be taken. The simulation prepares nothing until it is needed, and
 * keeps the locks that it takes then: do not use it again after an attempt() around it failed.
 */
extern Simulation *simulation_create(Workspace *workspace, Model *model, List *transitions,
                                     Query *report, TimestampTz as_of, TimestampTz until);

/*
 * The instance with this id, always the same Instance; NULL if no row can have the id. Its row need
 * not exist yet. If it is still missing at the first step, and a default has numbered inserted
 * rows, then one of those is meant.
 */
extern Instance *simulation_running_instance(Simulation *sim, Net *net, const char *id);

/*
 * A new instance, not yet started. inputs has a Const (of the column's base type) or NULL for each
 * parameter number - 1; the missing ones get values that their types and NOT NULL allow, an unused
 * id and the earliest start time among them. NULL if no such row is possible.
 *
 * For a change rule this is one use of it, on the row with the old key that is given. Missing
 * values are chosen when the step is taken, so that its condition holds. A key that no row has by
 * then stands for that of an inserted row.
 */
extern Instance *simulation_new_instance(Simulation *sim, Process *process, Const **inputs);

/* For a step of a change rule that was taken: a use of it that sets just the values that it set. */
extern Instance *simulation_change_as_applied(Simulation *sim, Step step);

/*
 * Takes the step if it is legal, enabled and would raise no error; otherwise changes nothing. A
 * step that depends on the clock waits, if need be, for the first likely time at which it succeeds.
 * Also refuses a step whose effect it cannot know, and then simulation_doubt says why. The same
 * steps always have the same effect.
 */
extern bool simulation_step(Simulation *sim, Step step);
extern Doubt *simulation_doubt(Simulation *sim);

/*
 * The latest gap in coverage: a reason why the database may reach states that the simulation does
 * not. It voids a proof by exploring, but no witness.
 */
extern Doubt *simulation_gap(Simulation *sim);

/* Whether any step so far was enabled, but failed on a constraint or an error. */
extern bool simulation_has_failed_a_write(Simulation *sim);

/* The steps taken so far (a new list of Step), and going back to when there were that many. */
extern List *simulation_steps(Simulation *sim);
extern int simulation_step_count(Simulation *sim);
extern void simulation_rewind(Simulation *sim, int step_count);

/* The time of the last step, or as_of. A start does not move the clock; its instance's steps do. */
extern TimestampTz simulation_clock(Simulation *sim);

/*
 * Foreign keys, missing partitions and the constraints on a started instance do not limit the
 * model. An execution is realistic if it violates none, and while they are enforced only such steps
 * are taken.
 */
extern void simulation_enforce_references(Simulation *sim, bool enforce);
extern bool simulation_is_realistic(Simulation *sim);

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
