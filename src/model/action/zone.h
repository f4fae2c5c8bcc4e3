/* Spelling out the session's time zone in the constructs that use it silently. */
#ifndef MDBP_MODEL_ACTION_ZONE_H
#define MDBP_MODEL_ACTION_ZONE_H

#include "nodes/primnodes.h"
#include "pgtime.h"

/* The text by which AT TIME ZONE means this zone. */
extern Const *zone_name(pg_tz *zone);

/* An expression that names the zone and always has this node's value; NULL if none is known. */
extern Node *zone_pin(Node *node);

#endif
