/* The mdbp.* settings, and the server settings that parsing and printing SQL must not follow. */
#include "postgres.h"

#include <limits.h>

#include "utils/guc.h"

#include "common/settings.h"

int mdbp_max_rules;
int mdbp_max_facts;
int mdbp_max_configurations;
int mdbp_max_new_instances;
int mdbp_max_witnesses;
int mdbp_max_replay_steps;
int mdbp_max_row_checks;
int mdbp_max_effort;
int mdbp_max_memory;
char *mdbp_skip_rungs;
char *mdbp_clingo_path;
int mdbp_clingo_memory;
int mdbp_clingo_timeout;
bool mdbp_warn_unstable;
bool mdbp_require_guards;

static void
define_budget(const char *name, const char *description, int *variable, int initial)
{
	DefineCustomIntVariable(name, description, NULL, variable, initial, 0, INT_MAX, PGC_USERSET, 0,
	                        NULL, NULL, NULL);
}

void
settings_define(void)
{
	define_budget("mdbp.max_rules", "Most rules that one compiled program may have.",
	              &mdbp_max_rules, 5000);
	define_budget("mdbp.max_facts", "Most possible future rows that one check may derive.",
	              &mdbp_max_facts, 10000000);
	define_budget("mdbp.max_configurations",
	              "Most configurations searched in one group of instances.",
	              &mdbp_max_configurations, 1000000);
	define_budget("mdbp.max_new_instances",
	              "Most new instances that the search of an undecidable model starts.",
	              &mdbp_max_new_instances, 3);
	define_budget("mdbp.max_witnesses", "Most candidate executions tried at each stage of a check.",
	              &mdbp_max_witnesses, 16);
	define_budget("mdbp.max_replay_steps",
	              "Most steps tried on the real data when looking for an execution.",
	              &mdbp_max_replay_steps, 5000);
	define_budget("mdbp.max_row_checks",
	              "Most result rows that are checked one by one when marking them.",
	              &mdbp_max_row_checks, 200);
	define_budget("mdbp.max_effort",
	              "Most time that a check of large tables takes, as a multiple of the query's own.",
	              &mdbp_max_effort, 10);
	DefineCustomIntVariable("mdbp.max_memory", "Most memory that one check may hold.", NULL,
	                        &mdbp_max_memory, 1024 * 1024, 64, MAX_KILOBYTES, PGC_USERSET,
	                        GUC_UNIT_KB, NULL, NULL, NULL);
	DefineCustomStringVariable(
		"mdbp.skip_rungs",
		"Comma-separated names of the rungs that a check leaves out, for testing.", NULL,
		&mdbp_skip_rungs, "", PGC_USERSET, GUC_NOT_IN_SAMPLE, NULL, NULL, NULL);
	DefineCustomStringVariable("mdbp.clingo_path",
	                           "The clingo program; a bare name is looked up on the server's PATH.",
	                           "The empty string turns the solver off.", &mdbp_clingo_path,
	                           "clingo", PGC_SUSET, 0, NULL, NULL, NULL);
	DefineCustomIntVariable("mdbp.clingo_memory", "Most memory that clingo may use.", NULL,
	                        &mdbp_clingo_memory, 1024 * 1024, 1024, INT_MAX, PGC_SUSET, GUC_UNIT_KB,
	                        NULL, NULL, NULL);
	DefineCustomIntVariable("mdbp.clingo_timeout", "Longest time that one run of clingo may take.",
	                        NULL, &mdbp_clingo_timeout, 30000, 1, INT_MAX, PGC_USERSET, GUC_UNIT_MS,
	                        NULL, NULL, NULL);
	DefineCustomBoolVariable("mdbp.warn_unstable",
	                         "Warns when the result of a top-level SELECT can still change.", NULL,
	                         &mdbp_warn_unstable, false, PGC_USERSET, 0, NULL, NULL, NULL);
	DefineCustomBoolVariable("mdbp.require_guards",
	                         "Proves a result final only from tables that a guard enforces.", NULL,
	                         &mdbp_require_guards, false, PGC_USERSET, 0, NULL, NULL, NULL);
	MarkGUCPrefixReserved("mdbp");
}

void
setting_override(const char *name, const char *value)
{
	if (strcmp(GetConfigOption(name, false, false), value) != 0)
		(void) set_config_option(name, value, PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0,
		                         false);
}

int
neutral_settings_begin(void)
{
	int level = NewGUCNestLevel();

	setting_override("search_path", "pg_catalog, pg_temp");
	setting_override("DateStyle", "ISO, MDY");
	setting_override("IntervalStyle", "postgres");
	setting_override("extra_float_digits", "1");
	setting_override("lc_monetary", "C");
	setting_override("standard_conforming_strings", "on");
	setting_override("array_nulls", "on");
	setting_override("transform_null_equals", "off");
	setting_override("quote_all_identifiers", "off");
	return level;
}

void
neutral_settings_end(int level)
{
	AtEOXact_GUC(true, level);
}
