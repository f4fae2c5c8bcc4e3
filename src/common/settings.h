/* The mdbp.* settings, and the server settings that parsing and printing SQL must not follow. */
#ifndef MDBP_COMMON_SETTINGS_H
#define MDBP_COMMON_SETTINGS_H

/* The longest query, condition or write. */
#define MAX_TEXT_BYTES (1024 * 1024)

extern int mdbp_max_rules;
extern int mdbp_max_facts;
extern int mdbp_max_configurations;
extern int mdbp_max_new_instances;
extern int mdbp_max_witnesses;
extern int mdbp_max_replay_steps;
extern int mdbp_max_row_checks;
extern int mdbp_max_effort;
extern int mdbp_max_memory; /* kB */
extern char *mdbp_skip_rungs;
extern char *mdbp_clingo_path;
extern int mdbp_clingo_memory;  /* kB */
extern int mdbp_clingo_timeout; /* ms */
extern bool mdbp_warn_unstable;
extern bool mdbp_require_guards;

extern void settings_define(void);

/*
 * Between these two calls only pg_catalog is on the search_path and every value prints in a form
 * that reads back exactly. An error restores the settings by itself. Run no user code in between.
 */
extern int neutral_settings_begin(void);
extern void neutral_settings_end(int level);

/* Sets one server setting until the enclosing GUC nest level ends. */
extern void setting_override(const char *name, const char *value);

#endif
