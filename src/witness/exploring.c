/* Visiting every state that some instances can reach. */
#include "postgres.h"

#include "common/compat.h"
#include "simulate/report.h"
#include "witness/dfs.h"
#include "witness/witness.h"

/* Judging a state costs a step for so many added rows, or an endless loop would take ages. */
#define ROWS_PER_STEP 32

typedef struct Explorer
{
	int steps_left;
	Simulation *sim;
	Judge judge;
	void *arg;
	HTAB *judged;
} Explorer;

/* The judge is asked once about all states with the same rows that the report sees alike. */
static bool
is_accepted(Explorer *explorer)
{
	Simulation *sim = explorer->sim;

	/* Whatever the judge looks at, a state in which the report is unknown is not refuted. */
	(void) report_is_faithful(sim);

	Fingerprint print =
		fingerprint_add(dfs_rows_print(sim), reading_instances_print(report_reading(sim)));

	if (!fingerprint_is_new(explorer->judged, print))
		return false;
	explorer->steps_left -= list_length(sim->rows) / ROWS_PER_STEP;
	return explorer->judge(sim, explorer->arg);
}

static bool
has_arrived(void *explorer, Step step pg_attribute_unused(), bool added_rows pg_attribute_unused())
{
	return is_accepted(explorer);
}

Exploration
witness_by_exploring(Simulation *sim, List *instances, int max_steps, Judge judge, void *arg)
{
	Explorer explorer = {max_steps, sim, judge, arg, fingerprint_table(sizeof(Fingerprint))};
	Dfs dfs = {.sim = sim,
	           .routes = palloc0(sizeof(Route) * list_length(instances)),
	           .steps_left = &explorer.steps_left,
	           .has_arrived = has_arrived,
	           .arg = &explorer};

	foreach_ptr (Instance, instance, instances)
		dfs.routes[dfs.route_count++].tracked = tracked_of(instance);

	/* A write may make instances of any net, which only its marking can tell. */
	foreach_ptr (Net, net, sim->model->nets)
		(void) marking_of(sim, net);
	if (simulation_step_count(sim) == 0)
		sim->gap = sim->doubt = NULL;

	DfsEnd end = is_accepted(&explorer) ? DFS_ARRIVED : dfs_run(&dfs);

	hash_destroy(explorer.judged);
	if (end == DFS_ARRIVED)
		return EXPLORED_FOUND;

	return end == DFS_COMPLETE && sim->gap == NULL ? EXPLORED_ALL : EXPLORED_SOME;
}
