/* Shared by the two halves of a survey: the walk over trees, and what it does about functions. */
#ifndef MDBP_EFFECTS_DEPENDENCY_WALK_H
#define MDBP_EFFECTS_DEPENDENCY_WALK_H

#include "effects/dependencies.h"

/* Where the walk is. Entering a definition or a body makes a changed copy. */
typedef struct Surveyor
{
	Survey *survey;
	List *keep;
	const char *through;
	bool stored;    /* within a materialized view, whose values no longer follow clock or chance */
	bool in_domain; /* within a domain's constraint */
	Oid user;       /* the current user here; InvalidOid for the session's */
	Oid role;       /* whose row security applies: a view's owner, or else the user */
	List *levels;   /* the enclosing Query levels, innermost first */
	List *calling;  /* the functions whose bodies enclose this place */
	List **visits;  /* what has been entered under the present settings */
} Surveyor;

extern void survey_tree(Surveyor *surveyor, Node *tree);

/* The functions that this one node calls, not those of its arguments. */
extern void survey_calls(Surveyor *surveyor, Node *node);
extern void survey_function(Surveyor *surveyor, Oid function);

/* False if this object has already been entered in the same circumstances. */
extern bool surveyor_first_visit(Surveyor *surveyor, Oid catalog, Oid object);

/* A surveyor for a separate tree, whose tables are read through what is described. */
extern Surveyor surveyor_through(const Surveyor *surveyor, const char *description);

extern void surveyor_note_blind_spot(Surveyor *surveyor, const char *description);
extern void surveyor_note_volatile(Surveyor *surveyor, const char *description);

#endif
