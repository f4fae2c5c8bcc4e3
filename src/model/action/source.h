/* The text of one condition or write while it is examined, and errors that point into it. */
#ifndef MDBP_MODEL_ACTION_SOURCE_H
#define MDBP_MODEL_ACTION_SOURCE_H

#include "model/model.h"

typedef enum ActionPart
{
	ACTION_CONDITION,
	ACTION_WRITE
} ActionPart;

typedef struct ActionSource
{
	ActionPart kind;
	const char *text;
	const char *transition;    /* or the change rule */
	const Net *net;            /* NULL if the text is only parsed */
	Bitmapset *clock_literals; /* locations of the string literals that contain 'now' or its kin */
	bool uses_whole_row;
	const char *syntax_hint;   /* if set, given to a syntax error */
	const char *operator_hint; /* if set, given to an unknown operator or function */
	ErrorContextCallback callback;
} ActionSource;

/* Until source_end, an error's position refers to the text and its context names the rule. */
extern void source_begin(ActionSource *source, ActionPart kind, const char *text,
                         const char *transition, const Net *net);
extern void source_end(ActionSource *source);

extern bool source_is_change_rule(const ActionSource *source);

/* "condition" or "write". */
extern const char *source_noun(const ActionSource *source);

/* For use within ereport. The location is a byte offset, or -1. */
extern int source_position(const ActionSource *source, int location);

/* Raises an error at a location in the text. */
#define refuse(source, location, sqlstate, hint, ...)                                              \
	ereport(ERROR, errcode(sqlstate), errmsg(__VA_ARGS__), errhint("%s", hint),                    \
	        source_position(source, location))

#endif
