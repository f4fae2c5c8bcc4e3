/* What is known of PostgreSQL's own functions. Names last across versions; OIDs may not exist. */
#include "postgres.h"

#include "effects/builtins.h"

/* Stable, but they read tables, their statistics or the state of transactions. */
static const char *const hiding_prefixes[] = {
	"table_to_xml", "schema_to_xml", "database_to_xml", "query_to_xml", "cursor_to_xml", "pg_stat_",
	"pg_sequence_", "pg_current_",   "pg_xact_",        "txid_",        "lo_",           NULL};

/* The volatile functions that are known to touch no table. Any other might. */
static const char *const harmless_volatile_prefixes[] = {
	"random",          "gen_random_uuid",  "uuidv",     "array_shuffle", "array_sample",
	"clock_timestamp", "nextval",          "timeofday", "pg_sleep",      "pg_notify",
	"pg_advisory_",    "pg_try_advisory_", NULL};

static const char *const clock_prefixes[] = {"now",
                                             "transaction_timestamp",
                                             "statement_timestamp",
                                             "clock_timestamp",
                                             "timeofday",
                                             "mxid_age",
                                             NULL};

static bool
has_prefix_in(const char *name, const char *const *prefixes)
{
	for (; *prefixes != NULL; prefixes++)
		if (strncmp(name, *prefixes, strlen(*prefixes)) == 0)
			return true;
	return false;
}

FunctionEffects
builtin_effects(Form_pg_proc function)
{
	const char *name = NameStr(function->proname);
	FunctionEffects effects = 0;

	if (function->provolatile == PROVOLATILE_IMMUTABLE)
		return 0;
	if (has_prefix_in(name, clock_prefixes) ||
	    (strcmp(name, "age") == 0 && function->pronargs == 1))
		effects |= EFFECTS_CLOCK;
	if (function->provolatile == PROVOLATILE_VOLATILE)
		effects |= EFFECTS_VOLATILE;
	if (effects & EFFECTS_VOLATILE ? !has_prefix_in(name, harmless_volatile_prefixes)
	                               : has_prefix_in(name, hiding_prefixes))
		effects |= EFFECTS_HIDDEN;
	return effects;
}
