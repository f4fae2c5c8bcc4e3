/* Matching names, and listing them in messages. */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "parser/scansup.h"
#include "utils/formatting.h"

#include "bpmn/names.h"

#define MAX_LISTED 40

/* The length in bytes of the white space character here, a no-break space included, or 0. */
static int
space_length(const char *at)
{
	if (GetDatabaseEncoding() == PG_UTF8 && strncmp(at, "\xC2\xA0", 2) == 0)
		return 2;
	return scanner_isspace(*at) ? 1 : 0;
}

char *
name_tidy(const char *name)
{
	if (name == NULL)
		return NULL;

	char *tidy = palloc(strlen(name) + 1);
	char *end = tidy;
	bool gap = false;

	while (*name)
	{
		int space = space_length(name);

		if (space == 0 && gap && end > tidy)
			*end++ = ' ';
		if (space == 0)
			*end++ = *name++;
		name += space;
		gap = space > 0;
	}
	*end = '\0';
	return end > tidy ? tidy : NULL;
}

static bool
same_but_for_case(const char *a, const char *b)
{
	char *lower_a = str_tolower(a, strlen(a), DEFAULT_COLLATION_OID);
	char *lower_b = str_tolower(b, strlen(b), DEFAULT_COLLATION_OID);
	bool same = strcmp(lower_a, lower_b) == 0;

	pfree(lower_a);
	pfree(lower_b);
	return same;
}

NameMatch
name_likeness(const char *key, const char *id, const char *name)
{
	if (key == NULL)
		return UNLIKE;
	if (id && strcmp(key, id) == 0)
		return SAME_ID;
	if (name == NULL)
		return UNLIKE;
	if (strcmp(key, name) == 0)
		return SAME_NAME;
	return same_but_for_case(key, name) ? SAME_BUT_FOR_CASE : UNLIKE;
}

char *
name_describe(const char *what, const char *id, const char *name)
{
	return psprintf("%s \"%s\"%s", what, id ? id : "", name ? psprintf(" (%s)", name) : "");
}

char *
name_list(List *names)
{
	StringInfoData text;

	initStringInfo(&text);
	for (int i = 0; i < Min(list_length(names), MAX_LISTED); i++)
		appendStringInfo(&text, "%s%s", i > 0 ? ", " : "", (char *) list_nth(names, i));
	if (list_length(names) > MAX_LISTED)
		appendStringInfo(&text, " and %d more", list_length(names) - MAX_LISTED);
	return text.data;
}
