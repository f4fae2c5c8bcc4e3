/* Matching names, and listing them in messages. */
#ifndef MDBP_BPMN_NAMES_H
#define MDBP_BPMN_NAMES_H

#include "nodes/pg_list.h"

/* Trimmed, with each run of white space as one space. NULL if nothing is left. */
extern char *name_tidy(const char *name);

typedef enum NameMatch
{
	UNLIKE,
	SAME_BUT_FOR_CASE,
	SAME_NAME,
	SAME_ID
} NameMatch;

/* How well a tidy key from the user fits something with this id and name, either perhaps NULL. */
extern NameMatch name_likeness(const char *key, const char *id, const char *name);

/* Such as: userTask "Activity_1" (Approve invoice) */
extern char *name_describe(const char *what, const char *id, const char *name);

/* The first of these strings, separated by commas, and how many more there are. */
extern char *name_list(List *names);

#endif
