/* Writing a script of calls to this extension's functions. */
#ifndef MDBP_DRAFT_SCRIPT_H
#define MDBP_DRAFT_SCRIPT_H

#include "lib/stringinfo.h"

#include "common/textmap.h"
#include "model/store.h"

/* The name of one of the extension's objects, with its schema if the search_path lacks that. */
extern char *script_name(const char *name);

/* One line of comment, whatever the text holds. */
extern void script_comment(StringInfo script, const char *format, ...) pg_attribute_printf(2, 3);

/* The call of mdbp_allow_change. The columns are C strings. */
extern void script_change_rule(StringInfo script, const ChangeRow *rule);

/* The call of mdbp_add_transition. */
extern void script_transition(StringInfo script, const TransitionRow *transition);

/* Some drivers refuse a script that has only comments, so this says why in a statement. */
extern void script_nothing(StringInfo script, const char *reason);

/* Runs work(arg) and returns its error, or NULL. A cancel and a deadlock pass through. */
extern ErrorData *script_try(void (*work)(void *), void *arg);

/* "once", or "12 times". */
extern char *times_text(int64 count);

/* The name, with a number if it is among those taken, to which it is added. */
extern char *unused_name(TextMap *taken, const char *name);

#endif
