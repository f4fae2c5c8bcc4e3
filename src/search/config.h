/* A configuration of a part, with the execution that led to it, which can be taken back. */
#ifndef MDBP_SEARCH_CONFIG_H
#define MDBP_SEARCH_CONFIG_H

#include "search/system.h"

#define FLOOD_START (-2)

/*
 * A token is a running instance or a started copy of an optional one; the copies come last. An
 * event is a move taken by a token, or by some copy of a flood.
 */
typedef struct Config
{
	const System *system;

	bool *values;      /* by node */
	int *false_inputs; /* by gate */
	int *culprit;      /* by gate: the input that last turned it false */
	Ints added;        /* facts, in order */
	int *added_by;     /* by fact: the effect */
	int *added_at;     /* by fact: the event */

	int nrunning;
	int *token_of;    /* by running instance */
	Ints spots;       /* by token */
	Ints last_events; /* by token, or NONE */
	Ints copies;      /* the instance of each token from nrunning on */

	Ints flooded; /* spots that floods have reached, in order */
	int *arrival; /* by spot: the move that first flooded it, FLOOD_START or NONE */

	Ints event_tokens; /* NONE for a flood */
	Ints event_moves;
	Ints event_previous; /* of the same token, or NONE */

	Agenda stale_gates;
	Agenda flood_moves; /* that may have something new to do */
	Agenda woken;       /* instances, likewise */
} Config;

typedef struct ConfigMark
{
	int added;
	int copies;
	int flooded;
	int events;
} ConfigMark;

/* The start, with everyone awake. */
extern Config *config_make(const System *part);

extern int config_start_copy(Config *config, int instance);

/* The token must stand before the move, which must be enabled. */
extern void config_take(Config *config, int token, int number);

/* Lets the floods add all that they can. */
extern void config_flood(Config *config);

extern ConfigMark config_mark(const Config *config);
extern void config_undo(Config *config, ConfigMark mark);

/* Whether taking the move now would add a fact. */
extern bool config_move_adds(const Config *config, const Move *move);

static inline bool
config_holds(const Config *config, int literal)
{
	return literal_holds(config->values, literal);
}

#endif
