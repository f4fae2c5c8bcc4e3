/* Making up the rows of new instances. */
#ifndef MDBP_RECRUIT_H
#define MDBP_RECRUIT_H

#include "replay/roster.h"

/* Inputs for world_new_actor that give another instance like this new one, under another id. */
extern Const **recruit_inputs_like(Member *member);

#endif
