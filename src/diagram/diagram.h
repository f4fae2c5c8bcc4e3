/* A picture of one process. */
#ifndef MDBP_DIAGRAM_DIAGRAM_H
#define MDBP_DIAGRAM_DIAGRAM_H

#include "common/textmap.h"
#include "model/store.h"

#define DIAGRAM_ACCENT "#c2410c"
#define DIAGRAM_ACCENT_FILL "#ffedd5"

typedef struct DiagramPlace
{
	const char *name;
	int number;      /* names are only ever labels: this identifies the node */
	int64 instances; /* 0 also if they cannot be counted */
	bool has_exit;
	bool highlighted;
} DiagramPlace;

typedef struct DiagramArrow
{
	const char *name;
	DiagramPlace *from;
	DiagramPlace *to;
	bool highlighted;
} DiagramArrow;

typedef struct Diagram
{
	const ProcessRow *process;
	List *places; /* the start place is the first */
	List *arrows;
	TextMap *places_by_name;
	TextMap *arrows_by_name;
	bool entry_highlighted; /* the arrow that marks the start place */
} Diagram;

/* diagram.c. Raises the usual error for an unknown process. */
extern Diagram *diagram_make(const char *process);

/* Does nothing if the current user may not read the instances' places. */
extern void diagram_count_instances(Diagram *diagram);

/* A NULL transition is the start of a new instance. */
extern void diagram_highlight(Diagram *diagram, const char *transition);

/* The name, and the number of instances on a second line. */
extern char *diagram_place_label(const DiagramPlace *place);

/* mermaid.c, dot.c */
extern char *diagram_to_mermaid(const Diagram *diagram);
extern char *diagram_to_dot(const Diagram *diagram);

#endif
