/*
 * A prepared program as one WITH RECURSIVE statement. A check runs the same SELECTs one at a time,
 * so as to stop early, and runs in rounds the recursion that is shown here over arrays.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "utils/builtins.h"
#include "utils/ruleutils.h"

#include "common/settings.h"
#include "sqlgen/emit.h"
#include "sqlgen/script.h"
#include "sqlgen/stratum.h"

static void
append_indented(StringInfo out, const char *sql, int spaces)
{
	char quote = '\0';

	appendStringInfoSpaces(out, spaces);
	for (const char *c = sql; *c; c++)
	{
		appendStringInfoChar(out, *c);
		if (*c == quote || (quote == '\0' && (*c == '\'' || *c == '"')))
			quote = (char) (quote ? '\0' : *c);
		if (*c == '\n' && quote == '\0')
			appendStringInfoSpaces(out, spaces);
	}
}

static void
append_rules(StringInfo out, const Predicate *predicate, bool as_output, int spaces)
{
	foreach_ptr (Rule, rule, predicate->rules)
	{
		if (foreach_current_index(rule) > 0)
			appendStringInfo(out, "\n%*sUNION ALL\n", spaces, "");
		foreach_ptr (Note, note, rule->notes)
			appendStringInfo(out, "%*s-- %s\n", spaces, "", note->comment);
		append_indented(out, derived_rule_sql(predicate, rule, NULL, NULL), spaces);
	}
	if (predicate->rules == NIL)
		append_indented(out,
		                as_output ? "SELECT WHERE false"
		                          : stratum_sql(&(Stratum){
										list_make1(unconstify(Predicate *, predicate)), false}),
		                spaces);
}

/* The rows of the predicate that an array of JSON objects holds. */
static char *
rows_in_array(const Predicate *predicate, const char *array)
{
	int level = neutral_settings_begin();
	StringInfoData columns;

	initStringInfo(&columns);
	for (const Column *c = predicate->columns; c < predicate->columns + predicate->arity; c++)
		if (c->name != NULL)
			appendStringInfo(
				&columns, "%s%s %s%s%s", columns.len ? ", " : "", quote_identifier(c->name),
				format_type_extended(c->type, -1, FORMAT_TYPE_TYPEMOD_GIVEN),
				OidIsValid(c->collation) && c->collation != DEFAULT_COLLATION_OID ? " COLLATE "
																				  : "",
				OidIsValid(c->collation) && c->collation != DEFAULT_COLLATION_OID
					? generate_collation_name(c->collation)
					: "");
	neutral_settings_end(level);
	return psprintf("SELECT r.* FROM jsonb_to_recordset(%s.%s) r(%s)", array, predicate->name,
	                columns.len ? columns.data : "found boolean");
}

/* Each row of the CTE is the whole stratum after one more round; UNION ends it at the fixpoint. */
static void
append_rounds(StringInfo out, const Stratum *stratum)
{
	const char *name = psprintf("%s_rounds", ((Predicate *) linitial(stratum->predicates))->name);
	StringInfoData sizes;

	initStringInfo(&sizes);
	appendStringInfo(out, "%s AS (\n  SELECT", name);
	foreach_ptr (Predicate, predicate, stratum->predicates)
	{
		appendStringInfo(out, "%s jsonb '[]' AS %s", sizes.len ? "," : "", predicate->name);
		appendStringInfo(&sizes, "%sjsonb_array_length(%s)", sizes.len ? " + " : "",
		                 predicate->name);
	}
	appendStringInfo(out, "\n  UNION\n  SELECT next.* FROM %s previous, LATERAL (", name);
	foreach_ptr (Predicate, predicate, stratum->predicates)
		appendStringInfo(out, "%s %s AS (%s)",
		                 foreach_current_index(predicate) ? ",\n        " : "\n    WITH",
		                 predicate->name, rows_in_array(predicate, "previous"));
	foreach_ptr (Predicate, predicate, stratum->predicates)
	{
		appendStringInfo(out,
		                 "%s (SELECT coalesce(jsonb_agg(DISTINCT to_jsonb(found$)), '[]') FROM (\n",
		                 foreach_current_index(predicate) ? ",\n   " : "\n    SELECT");
		append_rules(out, predicate, false, 6);
		appendStringInfo(out, ") found$%s)",
		                 strchr(predicate_heading(predicate), '(')
		                     ? strchr(predicate_heading(predicate), '(')
		                     : "");
	}
	appendStringInfoString(out, ") next),\n");
	foreach_ptr (Predicate, predicate, stratum->predicates)
		appendStringInfo(
			out,
			"%s AS (\n  SELECT r.* FROM (SELECT * FROM %s ORDER BY %s DESC LIMIT 1) s,\n    LATERAL (%s) r),\n",
			predicate->name, name, sizes.data, rows_in_array(predicate, "s"));
}

static void
append_stratum(StringInfo out, const Stratum *stratum, bool is_output)
{
	const Predicate *predicate = linitial(stratum->predicates);

	if (stratum->recursive && !stratum_fits_one_query(stratum))
	{
		append_rounds(out, stratum);
		return;
	}
	appendStringInfo(out, "%s AS (\n",
	                 predicate->rules || !is_output ? predicate_heading(predicate)
	                                                : predicate->name);
	if (stratum->recursive)
		append_indented(out, stratum_sql(stratum), 2);
	else
		append_rules(out, predicate, is_output, 2);
	appendStringInfoString(out, "),\n");
}

/* Two tables of one name, or two effects of one table, must not share a CTE. */
static void
make_names_unique(const Program *program)
{
	List *names = NIL;

	foreach_ptr (Predicate, predicate, program_predicates(program))
	{
		if (list_member(names, makeString(unconstify(char *, predicate->name))))
			predicate->name = psprintf("%s_%d", predicate->name, list_length(names));
		names = lappend(names, makeString(unconstify(char *, predicate->name)));
	}
}

void
program_script(const Program *program, const char *name, StringInfo out)
{
	make_names_unique(program);
	appendStringInfoString(out, "WITH RECURSIVE\n");
	foreach_ptr (Stratum, stratum, stratify(program))
		if (predicate_is_materialized(linitial(stratum->predicates)))
			append_stratum(out, stratum,
			               list_member_ptr(program->outputs, linitial(stratum->predicates)));

	/* The last CTE takes no comma. */
	out->len -= 2;
	foreach_ptr (Predicate, output, program->outputs)
	{
		if (name != NULL)
			appendStringInfo(out, "\nSELECT NOT EXISTS (TABLE %s) AS %s", output->name, name);
		else
			appendStringInfo(out, "\n%sSELECT '%s', count(*) FROM %s",
			                 foreach_current_index(output) ? "UNION ALL " : "", output->name,
			                 output->name);
	}
	appendStringInfoString(out, ";\n");
}
