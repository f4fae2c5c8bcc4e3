/*
 * An UPDATE that takes a row to another partition reaches row triggers as a DELETE and an INSERT.
 * For instances partitioned by place that is an ordinary step, so the two halves are joined again.
 */
#ifndef MDBP_GUARD_MOVES_H
#define MDBP_GUARD_MOVES_H

#include "commands/trigger.h"

typedef enum MovePart
{
	MOVE_NONE,     /* the event is what it seems */
	MOVE_HARMLESS, /* half of a move, and nothing to report here */
	MOVE_ALTERED   /* the arrival of a row whose fixed columns changed on the way */
} MovePart;

/* To be called for every event of a row trigger on a partition. Takes column names. */
extern MovePart move_track(const TriggerData *event, List *fixed_columns);

#endif
