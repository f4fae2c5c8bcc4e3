/* What validation has found wrong with the model. */
#include "postgres.h"

#include "validate/findings.h"

const char *
severity_name(Severity severity)
{
	static const char *const names[] = {
		[SEVERITY_ERROR] = "error", [SEVERITY_WARNING] = "warning", [SEVERITY_NOTICE] = "notice"};

	return names[severity];
}

static bool
is_news(Findings *findings, const char *process, const char *words)
{
	char *key =
		process ? psprintf("%zu %s %s", strlen(process), process, words) : psprintf("- %s", words);

	if (textmap_get(findings->said, key) != NULL)
		return false;
	textmap_put(findings->said, key, key);
	return true;
}

const char *
finding_process(const Process *process)
{
	return net_is_change_rule(process->net) ? NULL : process->name;
}

void
finding_add(Findings *findings, const char *process, const char *transition, Severity severity,
            const char *message)
{
	if (!is_news(findings, process, message))
		return;

	Finding *finding = palloc(sizeof(Finding));

	*finding = (Finding){process, transition, severity, message};
	findings->all = lappend(findings->all, finding);
}

void
finding_add_error(Findings *findings, const char *process, const char *transition,
                  const ErrorData *error)
{
	if (error->sqlerrcode == ERRCODE_INSUFFICIENT_PRIVILEGE)
		finding_add(findings, process, transition, SEVERITY_NOTICE,
		            psprintf("not fully examined: %s", error->message));
	else
		finding_add(findings, process, transition, SEVERITY_ERROR,
		            error->detail ? psprintf("%s. %s", error->message, error->detail)
		                          : error->message);
}

bool
findings_first_look(Findings *findings, const Process *process, const char *subject, Oid relid)
{
	return is_news(findings, finding_process(process), psprintf("%u %s", relid, subject));
}
