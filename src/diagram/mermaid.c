/* A diagram as a Mermaid flowchart. */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "miscadmin.h"

#include "common/compat.h"
#include "diagram/diagram.h"

#define ACCENT_LINE "stroke:" DIAGRAM_ACCENT ",stroke-width:3px"

/* Mermaid turns these two and what follows them into entities, even in its finished picture. */
#define PILCROW 0xB6
#define FL_LIGATURE 0xFB02
#define WORD_JOINER "#8288;"

static bool
is_word_character(char c)
{
	return IS_HIGHBIT_SET(c) || (c >= '0' && c <= '9') || (c >= 'a' && c <= 'z') ||
	       (c >= 'A' && c <= 'Z');
}

/* Mermaid takes any line with this word and white space in it for a statement. */
static bool
follows_direction(const char *text, const char *at)
{
	size_t length = strlen("direction");

	return (size_t) (at - text) >= length && strncmp(at - length, "direction", length) == 0 &&
	       (IS_HIGHBIT_SET(*at) || *at == ' ');
}

/*
 * Even between quotes Mermaid looks for HTML, Markdown, formulas, icons and directives, so an
 * ASCII character is left as it is only where it is known to be inert.
 */
static bool
is_inert(const char *text, const char *at)
{
	const char *before = at > text ? at - 1 : "\n";

	if (follows_direction(text, at))
		return false;
	if (is_word_character(*at) || strchr(",?/", *at))
		return true;
	if (*at == ' ')
		return *before != '\n' && *before != ' ';
	if (*at == ':')
		return at[1] == ' ';
	return strchr("_-+", *at) && is_word_character(*before) && is_word_character(at[1]) &&
	       !(*at == '_' && IS_HIGHBIT_SET(*before));
}

/* 0 if the database does not know what its bytes mean. */
static pg_wchar
code_point(const char *at)
{
	if (!IS_HIGHBIT_SET(*at))
		return Max(*at, ' ');
	if (GetDatabaseEncoding() == PG_SQL_ASCII)
		return 0;

	int length = pg_mblen(at);

	return utf8_to_unicode(
		(unsigned char *) pg_server_to_any(pnstrdup(at, length), length, PG_UTF8));
}

static void
append_label(StringInfo out, const char *text)
{
	appendStringInfoChar(out, '"');
	if (*text == '\0')
		appendStringInfoString(out, "#160;");
	for (const char *at = text; *at; at += pg_mblen(at))
	{
		pg_wchar code = code_point(at);

		CHECK_FOR_INTERRUPTS();
		if (*at == '\n')
			appendStringInfoString(out, "<br>");
		else if (code == 0 || is_inert(text, at))
			appendBinaryStringInfo(out, at, pg_mblen(at));
		else
			appendStringInfo(out, "#%u;", code);
		if (code == PILCROW || code == FL_LIGATURE)
			appendStringInfoString(out, WORD_JOINER);
	}
	appendStringInfoChar(out, '"');
}

static void
append_place(StringInfo out, const DiagramPlace *place)
{
	appendStringInfo(out, "  p%d%s", place->number, place->has_exit ? "(" : "[[");
	append_label(out, diagram_place_label(place));
	appendStringInfo(out, "%s%s\n", place->has_exit ? ")" : "]]",
	                 place->highlighted ? ":::witness" : "");
}

/* Mermaid styles links by their position, and the entry's is the first. */
static void
append_highlights(StringInfo out, const Diagram *diagram)
{
	StringInfo links = makeStringInfo();

	if (diagram->entry_highlighted)
		appendStringInfoString(links, ",0");
	foreach_ptr (DiagramArrow, arrow, diagram->arrows)
		if (arrow->highlighted)
			appendStringInfo(links, ",%d", foreach_current_index(arrow) + 1);
	if (links->len > 0)
		appendStringInfo(out,
		                 "  classDef witness fill:" DIAGRAM_ACCENT_FILL ",color:#000," ACCENT_LINE
		                 "\n"
		                 "  linkStyle %s " ACCENT_LINE "\n",
		                 links->data + 1);
}

char *
diagram_to_mermaid(const Diagram *diagram)
{
	StringInfo out = makeStringInfo();

	appendStringInfoString(out, "flowchart TD\n");
	foreach_ptr (DiagramPlace, place, diagram->places)
		append_place(out, place);
	appendStringInfoString(out, "  entry((\" \")) --> p0\n");
	foreach_ptr (DiagramArrow, arrow, diagram->arrows)
	{
		appendStringInfo(out, "  p%d -->|", arrow->from->number);
		append_label(out, arrow->name);
		appendStringInfo(out, "| p%d\n", arrow->to->number);
	}
	appendStringInfoString(out, "  style entry fill:#555,stroke:#555\n");
	append_highlights(out, diagram);
	return out->data;
}
