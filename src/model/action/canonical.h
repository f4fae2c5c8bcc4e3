/* From the rules as a user wrote them to the text that is stored. */
#ifndef MDBP_MODEL_ACTION_CANONICAL_H
#define MDBP_MODEL_ACTION_CANONICAL_H

#include "model/edit.h"
#include "model/model.h"

typedef struct Canonical
{
	char *condition; /* or NULL */
	char *write;     /* or NULL */
	List *signature;
} Canonical;

/* Reads the rules under the caller's settings. Raises an error if the model cannot hold them. */
extern Canonical canonical_action(const Net *net, const TransitionDefinition *transition);

#endif
