/* Whether a row collides on one key with a live row or an added one. */
#ifndef MDBP_SIMULATE_COLLISION_H
#define MDBP_SIMULATE_COLLISION_H

#include "simulate/overlay.h"

typedef struct KeyIndex KeyIndex;

typedef enum Collision
{
	COLLISION_EXEMPT, /* the predicate or a NULL keeps the row out of the key */
	COLLISION_NONE,
	COLLISION_FOUND
} Collision;

extern KeyIndex *key_index_make(Overlay *overlay, Key *key);

/* Sets the other row's position in simulation->rows, or -1 for a live one. Only within
 * simulation_attempt. */
extern Collision key_index_test(KeyIndex *index, Row row, int *position);

#endif
