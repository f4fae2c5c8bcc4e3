/*
 * Prepared programs as the CTEs of one statement. A check runs the same SELECTs one at a time.
 *
 * A recursive CTE may refer to itself only once. So mutual and non-linear recursion is written as
 * semi-naive evaluation: a CTE with one row for each round, which carries the stratum in arrays.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "utils/builtins.h"
#include "utils/ruleutils.h"

#include "common/compat.h"
#include "common/settings.h"
#include "datalog/formula.h"
#include "sqlgen/emit.h"
#include "sqlgen/emitter.h"
#include "sqlgen/script.h"
#include "sqlgen/stratum.h"

#define PADDING "padding"

void
append_comment(StringInfo out, const char *marker, const char *text)
{
	appendStringInfo(out, "%s ", marker);
	for (const char *c = text; *c; c++)
		appendStringInfoChar(out, *c == '\n' || *c == '\r' ? ' ' : *c);
	appendStringInfoChar(out, '\n');
}

void
append_indented(StringInfo out, const char *sql, int spaces)
{
	char closing = '\0'; /* what ends the string, name or comment in hand */

	appendStringInfoSpaces(out, spaces);
	for (const char *c = sql; *c; c++)
	{
		appendStringInfoChar(out, *c);
		if (closing != '\0')
			closing = (char) (*c == closing ? '\0' : closing);
		else if (*c == '\'' || *c == '"')
			closing = *c;
		else if (c[0] == '-' && c[1] == '-')
			closing = '\n';
		if (*c == '\n' && closing == '\0')
			appendStringInfoSpaces(out, spaces);
	}
}

Script *
script_create(PredicateDescriber describe)
{
	Script *script = palloc0(sizeof(Script));

	initStringInfo(&script->ctes);
	script->describe = describe;
	return script;
}

void
script_define(Script *script, const char *heading, const char *comment, const char *query)
{
	appendStringInfoString(&script->ctes, script->ctes.len > 0 ? ",\n" : "");
	append_comment(&script->ctes, "--", comment);
	appendStringInfo(&script->ctes, "%s AS MATERIALIZED (\n", heading);
	append_indented(&script->ctes, query, 2);
	appendStringInfoChar(&script->ctes, ')');
}

/* Adds one arm to a union, after the rule's notes. */
static void
append_arm(StringInfo out, const char *operator, const Rule * rule, const char *sql)
{
	if (out->len > 0)
		appendStringInfo(out, "\n%s\n", operator);
	foreach_ptr (Note, note, rule->notes)
		append_comment(out, "--", note->comment);
	appendStringInfoString(out, sql);
}

/* See define_padding. */
static char *
padded(const char *query, const Predicate *predicate)
{
	StringInfoData nulls;

	initStringInfo(&nulls);
	for (int i = 0; i < predicate->arity; i++)
		if (predicate->columns[i].name != NULL)
			appendStringInfoString(&nulls, nulls.len > 0 ? ", NULL" : "NULL");
	return nulls.len > 0 ? psprintf("%s\nUNION ALL SELECT %s FROM " PADDING, query, nulls.data)
	                     : pstrdup(query);
}

/* Under an EXISTS the planner bets on an early match, and a proof finds no match at all. */
static char *
rule_sql(const Predicate *predicate, const Rule *rule)
{
	if (predicate->arity > 0)
		return derived_rule_sql(predicate, rule, NULL, NULL);
	if (rule->atoms == NIL && rule->where->kind == FORMULA_EXISTS)
		return output_rule_sql(rule_make(NIL, rule->where->atoms, linitial(rule->where->parts)));
	return output_rule_sql(rule_make(NIL, rule->atoms, rule->where));
}

/* Of a predicate without columns only the first row is read, which removing duplicates delays. */
static char *
rules_sql(const Stratum *stratum)
{
	const Predicate *predicate = linitial(stratum->predicates);
	bool distinct = predicate->arity > 0 && stratum_fits_one_query(stratum);
	StringInfoData out;

	if (predicate->rules == NIL || stratum->recursive ||
	    (distinct && list_length(predicate->rules) == 1))
		return stratum_sql(stratum);
	initStringInfo(&out);
	foreach_ptr (Rule, rule, predicate->rules)
		append_arm(&out, distinct ? "UNION" : "UNION ALL", rule, rule_sql(predicate, rule));
	return out.data;
}

/* A query for the predicate's rows in an array of records. */
static char *
rows_in_array(const Predicate *predicate, const char *array)
{
	int level = neutral_settings_begin();
	StringInfoData columns;

	initStringInfo(&columns);
	for (const Column *c = predicate->columns; c < predicate->columns + predicate->arity; c++)
	{
		if (c->name == NULL)
			continue;
		appendStringInfo(&columns, "%s%s %s", columns.len ? ", " : "", quote_identifier(c->name),
		                 format_type_extended(c->type, -1, FORMAT_TYPE_TYPEMOD_GIVEN));
		if (OidIsValid(c->collation) && c->collation != DEFAULT_COLLATION_OID)
			appendStringInfo(&columns, " COLLATE %s", generate_collation_name(c->collation));
	}
	neutral_settings_end(level);
	return padded(psprintf("SELECT * FROM unnest(%s) AS r (%s)", array,
	                       columns.len ? columns.data : "found boolean"),
	              predicate);
}

static char *
latest_name(const Predicate *predicate)
{
	return psprintf("%s$latest", predicate->name);
}

/* A rule runs once for each of its recursive atoms, which then reads only the latest rows. */
static void
append_rule_in_round(StringInfo out, const Predicate *predicate, const Rule *rule)
{
	List *recursive = atoms_in_stratum(rule->atoms, predicate->stratum);

	if (atoms_in_stratum(formula_atoms(rule->where), predicate->stratum) != NIL)
		append_arm(out, "UNION ALL", rule, derived_rule_sql(predicate, rule, NULL, NULL));
	else if (recursive == NIL)
		append_arm(out, "UNION ALL", rule,
		           psprintf("SELECT * FROM (%s) base WHERE previous.round = 0",
		                    derived_rule_sql(predicate, rule, NULL, NULL)));
	else
		foreach_ptr (Atom, atom, recursive)
			append_arm(out, "UNION ALL", rule,
			           derived_rule_sql(predicate, rule, atom, latest_name(atom->predicate)));
}

/* The array of the rows that a round adds. Where equality will not do, their text is compared. */
static void
append_new_rows(StringInfo out, const Predicate *predicate)
{
	bool comparable = predicate_can_deduplicate(predicate, true);
	StringInfoData rules;

	initStringInfo(&rules);
	foreach_ptr (Rule, rule, predicate->rules)
		append_rule_in_round(&rules, predicate, rule);
	appendStringInfoString(
		out, comparable
				 ? "\n    ARRAY(SELECT ROW(found.*) FROM ((\n"
				 : "\n    ARRAY(SELECT entry FROM (SELECT DISTINCT ON (entry::text) * FROM (\n"
				   "      SELECT ROW(found.*) AS entry, false AS known FROM (\n");
	append_indented(out, rules.data, 6);
	if (comparable)
		appendStringInfo(out, ")\n      EXCEPT TABLE %s) found)", predicate->name);
	else
		appendStringInfo(out,
		                 ") found\n      UNION ALL SELECT ROW(known.*), true FROM %s known) entries"
		                 "\n      ORDER BY entry::text, known DESC) once WHERE NOT known)",
		                 predicate->name);
	appendStringInfo(out, " AS %s", predicate->name);
}

/* The format once for each predicate, with its name for every %1$s. */
static char *
for_each_name(List *predicates, const char *format, const char *separator)
{
	StringInfoData out;

	initStringInfo(&out);
	foreach_ptr (Predicate, predicate, predicates)
	{
		appendStringInfoString(&out, out.len > 0 ? separator : "");
		appendStringInfo(&out, format, predicate->name);
	}
	return out.data;
}

static void
append_previous_rows(StringInfo out, const Predicate *predicate, const char *name,
                     const char *comment)
{
	appendStringInfo(out, "\n  -- %s\n  %s AS MATERIALIZED (\n", comment, name);
	append_indented(out, rows_in_array(predicate, psprintf("previous.%s", name)), 4);
	appendStringInfoChar(out, ')');
}

static char *
rounds_sql(List *predicates, const char *rounds)
{
	StringInfoData out;

	initStringInfo(&out);
	appendStringInfo(
		&out,
		"SELECT 0 AS round, %s\nUNION ALL\nSELECT previous.round + 1, %s\n"
		"FROM %s previous, LATERAL (",
		for_each_name(predicates, "'{}'::record[] AS %1$s, '{}'::record[] AS %1$s$latest", ",\n  "),
		for_each_name(predicates, "previous.%1$s || next.%1$s, next.%1$s", ",\n  "), rounds);
	foreach_ptr (Predicate, predicate, predicates)
	{
		appendStringInfoString(&out, foreach_current_index(predicate) > 0 ? "," : "\n  WITH");
		append_previous_rows(&out, predicate, predicate->name, "The rows found so far.");
		appendStringInfoChar(&out, ',');
		append_previous_rows(&out, predicate, latest_name(predicate), "Those of the last round.");
	}
	foreach_ptr (Predicate, predicate, predicates)
	{
		appendStringInfoString(&out, foreach_current_index(predicate) > 0 ? "," : "\n  SELECT");
		append_new_rows(&out, predicate);
	}
	appendStringInfo(&out, "\n  OFFSET 0) next\nWHERE previous.round = 0 OR %s",
	                 for_each_name(predicates, "cardinality(previous.%1$s$latest) > 0", "\n  OR "));
	return out.data;
}

static void
add_rounds(Script *script, List *predicates)
{
	const char *rounds = psprintf("%s$rounds", ((Predicate *) linitial(predicates))->name);

	script_define(script, rounds,
	              psprintf("The fixpoint of %s: all rows and the new ones, after each round.",
	                       for_each_name(predicates, "%1$s", ", ")),
	              rounds_sql(predicates, rounds));
	foreach_ptr (Predicate, predicate, predicates)
		script_define(
			script, predicate->name, script->describe(predicate),
			rows_in_array(predicate, psprintf("(SELECT %s FROM %s ORDER BY round DESC LIMIT 1)",
		                                      predicate->name, rounds)));
}

static void
make_name_unique(Script *script, Predicate *predicate)
{
	const char *stem = predicate->name;

	for (int n = 2; list_member(script->names, makeString(pstrdup(predicate->name))); n++)
		predicate->name = psprintf("%s_%d", stem, n);
	script->names = lappend(script->names, makeString(pstrdup(predicate->name)));
}

/*
 * The planner has no statistics for a CTE, takes an array to have ten elements, and so joins what
 * may be 100,000 rows by nested loops. A check plans each SELECT when it knows the sizes. Here each
 * CTE also reads an empty one that is expected to be as large as the tables, so that hash and merge
 * joins are chosen.
 */
static char *
padding_sql(List *tables)
{
	StringInfoData out;

	initStringInfo(&out);
	appendStringInfoString(&out, "SELECT FROM (SELECT");
	foreach_node (String, table, tables)
		appendStringInfo(&out, "\n  UNION ALL SELECT FROM %s", strVal(table));
	appendStringInfoString(&out, ") tables\nWHERE (SELECT false)");
	return out.data;
}

char *
script_finish(const Script *script, const char *query)
{
	Script *first = script_create(NULL);

	if (strstr(script->ctes.data, "FROM " PADDING) != NULL)
		script_define(first, PADDING,
		              "No rows, but the planner expects many, and so avoids nested loops.",
		              padding_sql(script->tables));
	return psprintf("WITH RECURSIVE\n%s%s%s\n%s", first->ctes.data,
	                first->ctes.len > 0 ? ",\n" : "", script->ctes.data, query);
}

static void
note_tables(Script *script, const Predicate *predicate)
{
	foreach_ptr (Rule, rule, predicate->rules)
		foreach_ptr (Atom, atom, rule_all_atoms(rule))
			if (atom->predicate->kind == PREDICATE_STORED && OidIsValid(atom->predicate->relid))
				script->tables = list_append_unique(
					script->tables, makeString(pstrdup(atom->predicate->from_item)));
}

void
script_add_program(Script *script, const Program *program)
{
	List *strata = stratify(program);

	foreach_ptr (Predicate, predicate, program_predicates(program))
	{
		note_tables(script, predicate);
		if (predicate_is_materialized(predicate))
			make_name_unique(script, predicate);
	}
	foreach_ptr (Stratum, stratum, strata)
	{
		const Predicate *predicate = linitial(stratum->predicates);

		if (stratum->recursive && !stratum_fits_one_query(stratum))
			add_rounds(script, stratum->predicates);
		else if (predicate_is_materialized(predicate))
			script_define(script, predicate_heading(predicate), script->describe(predicate),
			              stratum->recursive ? rules_sql(stratum)
			                                 : padded(rules_sql(stratum), predicate));
	}
}
