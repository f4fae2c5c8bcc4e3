/* What reading a value from text, or printing it, depends on: the clock and the settings. */
#ifndef MDBP_EFFECTS_TYPE_IO_H
#define MDBP_EFFECTS_TYPE_IO_H

#include "nodes/primnodes.h"

/* What the text form of a value involves. */
typedef enum Sensitivity
{
	TO_CLOCK = 1 << 0, /* on input only */
	TO_DATE_STYLE = 1 << 1,
	TO_TIME_ZONE = 1 << 2,
	TO_SEARCH_PATH = 1 << 3,
	TO_SETTINGS = TO_DATE_STYLE | TO_TIME_ZONE | TO_SEARCH_PATH
} Sensitivity;

/* A set of Sensitivity flags. */
extern int type_sensitivity(Oid type);

/* Whether the type is a date, time or timestamp, or is built from one. */
extern bool type_holds_time(Oid type);

/* Whether a date or time read from this would come from the clock, as with 'tomorrow'. */
extern bool text_names_the_clock(const char *text);
extern bool value_names_the_clock(const Const *value);

/* Such as 'now'::text::date, which is how old dumps spell CURRENT_DATE. */
extern bool is_clock_cast(const CoerceViaIO *cast);

#endif
