/* Record mode: describing a change that the model does not allow, for mdbp_draft. */
#ifndef MDBP_GUARD_RECORD_H
#define MDBP_GUARD_RECORD_H

#include "guard/match.h"

/* The statuses of other rows are read as they were before the command. */
extern void record_change(const Match *inquiry, CommandId command);

#endif
