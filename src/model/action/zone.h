/* Spelling out the session's time zone in the constructs that use it silently. */
#ifndef MDBP_MODEL_ACTION_ZONE_H
#define MDBP_MODEL_ACTION_ZONE_H

#include "nodes/nodes.h"

/* An expression that names the zone and always has this node's value; NULL if none is known. */
extern Node *zone_pin(Node *node);

#endif
