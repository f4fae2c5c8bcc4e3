/* Runs a program as a filter, within limits, so that it never outlives the call. */
#ifndef MDBP_SEARCH_CLINGO_CHILD_H
#define MDBP_SEARCH_CLINGO_CHILD_H

#include "lib/stringinfo.h"

typedef enum ChildEnd
{
	CHILD_EXITED,      /* status is from waitpid */
	CHILD_NOT_STARTED, /* status is an errno */
	CHILD_TIMED_OUT,
	CHILD_TOO_VERBOSE
} ChildEnd;

typedef struct ChildResult
{
	ChildEnd end;
	int status;
	bool took_input; /* all of it went into the pipe */
	StringInfoData output;
} ChildResult;

/* argv[0] is the program's path. Its standard error is discarded. */
extern ChildResult child_run(const char *const *argv, const StringInfoData *input, int memory_kb,
                             int timeout_ms);

#endif
