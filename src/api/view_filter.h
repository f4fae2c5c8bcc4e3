/* Passing a reader's filter on a marked view into its query, so that fewer groups are marked. */
#ifndef MDBP_API_VIEW_FILTER_H
#define MDBP_API_VIEW_FILTER_H

#include "fmgr.h"
#include "nodes/parsenodes.h"

/*
 * Narrows the report, in place, by comparisons that the calling scan applies to its rows anyway.
 * Call it as the reader, since it evaluates the reader's expressions; only their values go in.
 */
extern void push_scan_filter(FunctionCallInfo fcinfo, Query *report);

#endif
