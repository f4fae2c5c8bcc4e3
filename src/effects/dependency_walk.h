/* Shared by dependencies.c, which walks trees, and calls.c, which looks into functions. */
#ifndef MDBP_EFFECTS_DEPENDENCY_WALK_H
#define MDBP_EFFECTS_DEPENDENCY_WALK_H

#include "effects/dependencies.h"

/* Where the walk is. Entering a definition or a body makes a changed copy. */
typedef struct DependencyWalker
{
	Dependencies *dependencies;
	List *keep;
	const char *through;
	bool stored;    /* within a materialized view, whose values no longer follow clock or chance */
	bool in_domain; /* within a domain's constraint */
	Oid user;       /* the current user here; InvalidOid for the session's */
	Oid role;       /* whose row security applies: a view's owner, or else the user */
	List *levels;   /* the enclosing Query levels, innermost first */
	List *calling;  /* the functions whose bodies enclose this place */
	List **visits;  /* what has been entered under the present settings */
} DependencyWalker;

extern void walk_tree(DependencyWalker *walker, Node *tree);

/* The functions that this one node calls, not those of its arguments. */
extern void walk_calls(DependencyWalker *walker, Node *node);
extern void walk_function(DependencyWalker *walker, Oid function);

/* False if this object has already been entered in the same circumstances. */
extern bool walker_first_visit(DependencyWalker *walker, Oid catalog, Oid object);

/* A walker for a separate tree, whose tables are read through what is described. */
extern DependencyWalker walker_through(const DependencyWalker *walker, const char *description);

extern void walker_note_blind_spot(DependencyWalker *walker, const char *description);
extern void walker_note_volatile(DependencyWalker *walker, const char *description);

#endif
