/* clingo as a child process. */
#ifndef MDBP_SEARCH_CLINGO_CLINGO_H
#define MDBP_SEARCH_CLINGO_CLINGO_H

#include "lib/stringinfo.h"

#include "common/attempt.h"

#define CLINGO_PATH_HINT "Check that mdbp.clingo_path names clingo, version 5.4 or later."

/*
 * Sets *atoms to the shown atoms of one answer set, or to NULL if there is none. Returns why not,
 * with a hint, if clingo gave neither answer. No process outlives the call, however it ends.
 */
extern Doubt *clingo_solve(const StringInfoData *program, char **atoms);

#endif
