/* What happens when the library is loaded. */
#include "postgres.h"

#include "fmgr.h"

#include "api/warn.h"
#include "common/settings.h"

PG_MODULE_MAGIC;

PGDLLEXPORT void _PG_init(void);

void
_PG_init(void)
{
	settings_define();
	hooks_install();
}
