/* Deciding whether a ground system can reach a goal. */
#ifndef MDBP_SEARCH_SEARCH_H
#define MDBP_SEARCH_SEARCH_H

#include "lib/stringinfo.h"

#include "common/attempt.h"
#include "search/ground.h"

typedef struct GroundStep
{
	int instance;
	int copy;  /* 0 for a running instance; otherwise tells the copies of one instance apart */
	int label; /* of the move */
} GroundStep;

/* Gets an execution, checked on the ground system, that reaches a goal. True ends the search. */
typedef bool (*PlanSink)(int goal, const GroundStep *steps, int count, void *arg);

typedef enum SearchMethod
{
	SEARCH_RELAXED, /* no goal is reachable even if every instance takes every path */
	SEARCH_GREEDY,
	SEARCH_CONFIGURATIONS,
	SEARCH_SOLVER
} SearchMethod;

typedef struct SearchResult
{
	int reached;         /* goals reported to the sink */
	Doubt *doubt;        /* if some goal was neither reached nor shown unreachable */
	SearchMethod method; /* the last in the enum's order that any group needed */
} SearchResult;

/*
 * Reports each reachable goal once, until the sink stops it. If the sink did not, and there is no
 * doubt, none is missed. The sink runs in the caller's memory context, and must copy the steps.
 */
extern SearchResult ground_search(Ground *ground, PlanSink sink, void *arg);

/*
 * The system as a program for clingo, rules then facts, integers only. It is satisfiable, with
 * "instable" in the answer set, exactly if a goal is reachable. An optional instance that matters
 * to a goal is an error, with SQLSTATE 0A000.
 */
extern void ground_print_asp(Ground *ground, StringInfo out);

#endif
