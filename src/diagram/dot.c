/* A diagram in Graphviz's DOT language. */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "common/compat.h"
#include "diagram/diagram.h"

#define ACCENT_LINE ", color=\"" DIAGRAM_ACCENT "\", penwidth=2.5"

/* Graphviz expands backslash sequences and HTML entities even in a quoted label. */
static void
append_label(StringInfo out, const char *text)
{
	appendStringInfoString(out, "label=\"");
	for (const char *at = text; *at; at++)
	{
		CHECK_FOR_INTERRUPTS();
		if (*at == '"' || *at == '\\')
			appendStringInfo(out, "\\%c", *at);
		else if (*at == '&')
			appendStringInfoString(out, "&amp;");
		else if (*at == '\n')
			appendStringInfoString(out, "\\n");
		else
			appendStringInfoChar(out, (unsigned char) *at < ' ' ? ' ' : *at);
	}
	appendStringInfoChar(out, '"');
}

static void
append_place(StringInfo out, const DiagramPlace *place)
{
	appendStringInfo(out, "  p%d [", place->number);
	append_label(out, diagram_place_label(place));
	if (!place->has_exit)
		appendStringInfoString(out, ", peripheries=2");
	if (place->highlighted)
		appendStringInfoString(out, ACCENT_LINE ", fillcolor=\"" DIAGRAM_ACCENT_FILL "\"");
	appendStringInfoString(out, "];\n");
}

static void
append_arrow(StringInfo out, const DiagramArrow *arrow)
{
	appendStringInfo(out, "  p%d -> p%d [", arrow->from->number, arrow->to->number);
	append_label(out, arrow->name);
	if (arrow->highlighted)
		appendStringInfoString(out, ACCENT_LINE ", fontcolor=\"" DIAGRAM_ACCENT "\"");
	appendStringInfoString(out, "];\n");
}

char *
diagram_to_dot(const Diagram *diagram)
{
	StringInfo out = makeStringInfo();

	appendStringInfoString(out, "digraph {\n"
	                            "  node [shape=box, style=\"rounded,filled\", fillcolor=white,"
	                            " fontname=Helvetica];\n"
	                            "  edge [fontname=Helvetica, fontsize=11];\n"
	                            "  entry [shape=point, width=0.15, fillcolor=black];\n");
	foreach_ptr (DiagramPlace, place, diagram->places)
		append_place(out, place);
	appendStringInfo(out, "  entry -> p0 [arrowhead=normal%s];\n",
	                 diagram->entry_highlighted ? ACCENT_LINE : "");
	foreach_ptr (DiagramArrow, arrow, diagram->arrows)
		append_arrow(out, arrow);
	appendStringInfoString(out, "}\n");
	return out->data;
}
