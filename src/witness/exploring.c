/* Visiting every state that some actors can reach. */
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
	World *world;
	Judge judge;
	void *arg;
	HTAB *judged;
} Explorer;

/* The judge is asked once about all states with the same rows that the report sees alike. */
static bool
is_accepted(Explorer *explorer)
{
	World *world = explorer->world;

	/* Whatever the judge looks at, a state in which the report is unknown is not refuted. */
	(void) report_is_faithful(world);

	Fingerprint print =
		fingerprint_add(tour_rows_print(world), reading_instances_print(report_reading(world)));

	if (!fingerprint_is_new(explorer->judged, print))
		return false;
	explorer->steps_left -= list_length(world->rows) / ROWS_PER_STEP;
	return explorer->judge(world, explorer->arg);
}

static bool
has_arrived(void *explorer, Step step pg_attribute_unused(), bool added_rows pg_attribute_unused())
{
	return is_accepted(explorer);
}

Exploration
witness_by_exploring(World *world, List *actors, int max_steps, Judge judge, void *arg)
{
	Explorer explorer = {max_steps, world, judge, arg, fingerprint_table(sizeof(Fingerprint))};
	Tour tour = {.world = world,
	             .travellers = palloc0(sizeof(Traveller) * list_length(actors)),
	             .steps_left = &explorer.steps_left,
	             .has_arrived = has_arrived,
	             .arg = &explorer};

	foreach_ptr (Actor, actor, actors)
		tour.travellers[tour.traveller_count++].member = member_of(actor);

	/* A write may make instances of any net, which only its roster can tell. */
	foreach_ptr (Net, net, world->model->nets)
		(void) roster_of(world, net);
	if (world_step_count(world) == 0)
		world->gap = world->doubt = NULL;

	TourEnd end = is_accepted(&explorer) ? TOUR_ARRIVED : tour_run(&tour);

	hash_destroy(explorer.judged);
	if (end == TOUR_ARRIVED)
		return EXPLORED_FOUND;

	return end == TOUR_COMPLETE && world->gap == NULL ? EXPLORED_ALL : EXPLORED_SOME;
}
