/* The moves that need no choice. */
#ifndef MDBP_SEARCH_GREEDY_H
#define MDBP_SEARCH_GREEDY_H

#include "search/config.h"

/*
 * A token's region is its strongly connected component among the enabled benign moves. A benign,
 * enabled move within the region is safe; any other move out of one of its spots is critical.
 */
typedef struct Region
{
	Ints spots;
	bool *contains; /* by spot */

	/* Work space. */
	Ints reached;
	int *via; /* by spot: the move by which it was reached */
	Ints path;
} Region;

extern Region *region_make(const System *part);
extern void region_find(Region *region, const Config *config, int token);

/* Takes safe moves until the token is at a spot of its region. */
extern void region_walk(Region *region, Config *config, int token, int spot);

static inline bool
region_move_is_safe(const Region *region, const Config *config, const Move *move)
{
	return move->benign && region->contains[move->to] && config_holds(config, move->condition);
}

/* Floods, takes safe moves while they add facts, and takes forced moves. Loses no target. */
extern void greedy_saturate(Region *region, Config *config);

#endif
