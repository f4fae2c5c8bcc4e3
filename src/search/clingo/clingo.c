/* Finds clingo, runs it, and believes only an exit status and an output that agree. */
#include "postgres.h"

#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/settings.h"
#include "search/clingo/child.h"
#include "search/clingo/clingo.h"

/* clingo's exit status is a sum of these. */
#define STATUS_SATISFIABLE 10
#define STATUS_EXHAUSTED 20
#define STATUS_OUT_OF_MEMORY 33

static bool
is_program(const char *path)
{
	struct stat status;

	return stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0;
}

/*
 * Not left to execvp, which hands a file that it cannot run to a shell. Relative entries of PATH
 * would point into the data directory, and are skipped.
 */
static const char *
find_program(const char *name)
{
	const char *path = getenv("PATH");
	char *rest;

	if (strchr(name, '/') != NULL)
		return is_program(name) ? name : NULL;

	/* Debian's pg_ctlcluster starts the server with no PATH at all. */
	char *directories = pstrdup(path != NULL ? path : "/usr/local/bin:/usr/bin:/bin");

	for (char *dir = strtok_r(directories, ":", &rest); dir; dir = strtok_r(NULL, ":", &rest))
	{
		char *candidate = psprintf("%s/%s", dir, name);

		if (is_absolute_path(candidate) && is_program(candidate))
			return candidate;
	}
	return NULL;
}

/* The output must be the verdict alone, or one line of atoms and then the verdict. */
static bool
read_verdict(const ChildResult *result, char **atoms)
{
	const StringInfoData *output = &result->output;
	int status = WEXITSTATUS(result->status);
	char *line_end = strchr(output->data, '\n');

	if (!result->took_input || line_end == NULL || strlen(output->data) != (size_t) output->len)
		return false;
	if (status == STATUS_EXHAUSTED)
		return strcmp(output->data, "UNSATISFIABLE\n") == 0;
	if ((status != STATUS_SATISFIABLE && status != STATUS_SATISFIABLE + STATUS_EXHAUSTED) ||
	    strcmp(line_end, "\nSATISFIABLE\n") != 0)
		return false;
	*line_end = '\0';
	*atoms = output->data;
	return true;
}

Doubt *
clingo_solve(const StringInfoData *program, char **atoms)
{
	const char *path = find_program(mdbp_clingo_path);

	*atoms = NULL;
	if (path == NULL)
		return doubt_make("Install clingo (Debian's package gringo), or set mdbp.clingo_path.",
		                  "The solver, clingo, was not found.");

	const char *const argv[] = {path, "--verbose=0", "--warn=none", "--models=1", NULL};
	ChildResult result = child_run(argv, program, mdbp_clingo_memory, mdbp_clingo_timeout);

	if (result.end == CHILD_NOT_STARTED)
		return doubt_make("Check the server's limits on processes, memory and open files.",
		                  "The solver could not be started: %s.", strerror(result.status));
	if (result.end == CHILD_TIMED_OUT)
		return doubt_make("Raising mdbp.clingo_timeout may also help.",
		                  "The solver ran out of time, mdbp.clingo_timeout = %d ms.",
		                  mdbp_clingo_timeout);
	if (result.end == CHILD_TOO_VERBOSE)
		return doubt_make(CLINGO_PATH_HINT, "The solver wrote too much output.");
	if (WIFSIGNALED(result.status))
		return doubt_make("It may need more than mdbp.clingo_memory allows.",
		                  "The solver was ended by signal %d.", WTERMSIG(result.status));
	if (WEXITSTATUS(result.status) == STATUS_OUT_OF_MEMORY)
		return doubt_make("Raising mdbp.clingo_memory may also help.",
		                  "The solver ran out of memory, mdbp.clingo_memory = %d kB.",
		                  mdbp_clingo_memory);
	if (!read_verdict(&result, atoms))
		return doubt_make(CLINGO_PATH_HINT " It may also need more mdbp.clingo_memory.",
		                  "The solver gave no answer (exit status %d).",
		                  WEXITSTATUS(result.status));
	return NULL;
}
