/* Runs a program as a filter. No shell and no file is involved. */
#include "postgres.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#include <sys/syscall.h>
#endif

#include "miscadmin.h"
#include "portability/instr_time.h"
#include "storage/ipc.h"
#include "storage/latch.h"
#include "utils/wait_event.h"

#include "search/clingo/child.h"

#define MAX_OUTPUT (256 * 1024 * 1024)
#define EXEC_FAILED 127
#define READ_END 0
#define WRITE_END 1

typedef struct Child
{
	pid_t pid; /* 0 unless there is a process to reap */
	int input[2];
	int output[2];
} Child;

static void
close_end(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}

/* Also runs on ERROR and FATAL. The whole process group goes, in case the program is a wrapper. */
static void
release_child(int code pg_attribute_unused(), Datum arg)
{
	Child *child = (Child *) DatumGetPointer(arg);

	if (child->pid > 0)
	{
		kill(-child->pid, SIGKILL);
		kill(child->pid, SIGKILL);
		while (waitpid(child->pid, NULL, 0) < 0 && errno == EINTR)
			;
		child->pid = 0;
	}
	for (int end = READ_END; end <= WRITE_END; end++)
	{
		close_end(&child->input[end]);
		close_end(&child->output[end]);
	}
}

static void
close_other_descriptors(void)
{
#ifdef SYS_close_range
	if (syscall(SYS_close_range, STDERR_FILENO + 1, ~0U, 0) == 0)
		return;
#endif
	for (long fd = sysconf(_SC_OPEN_MAX) - 1; fd > STDERR_FILENO; fd--)
		close(fd);
}

static bool
lower_limit(int resource, rlim_t value)
{
	struct rlimit limit;

	if (getrlimit(resource, &limit) != 0)
		return false;
	limit.rlim_cur = limit.rlim_max = Min(limit.rlim_cur, value);
	return setrlimit(resource, &limit) == 0;
}

/* Runs in the new process, which still maps shared memory: it must call nothing of the server's. */
static void
become_program(const Child *child, const char *const *argv, int memory_kb)
{
	struct sigaction action = {.sa_handler = SIG_DFL};
	sigset_t none;

	setpgid(0, 0);
#ifdef PR_SET_PDEATHSIG
	if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0 || getppid() != MyProcPid)
		_exit(EXEC_FAILED);
#endif
	if (dup2(child->input[READ_END], STDIN_FILENO) < 0 ||
	    dup2(child->output[WRITE_END], STDOUT_FILENO) < 0 ||
	    dup2(open(DEVNULL, O_WRONLY), STDERR_FILENO) < 0)
		_exit(EXEC_FAILED);
	close_other_descriptors();
	for (int signo = 1; signo < NSIG; signo++)
		sigaction(signo, &action, NULL);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	if (lower_limit(RLIMIT_CORE, 0) && lower_limit(RLIMIT_AS, (rlim_t) memory_kb * 1024))
		execv(argv[0], unconstify(char *const *, argv));
	_exit(EXEC_FAILED);
}

/* Returns an errno, or 0. Signals are blocked so that no handler of the server runs in the child.
 */
static int
start_child(Child *child, const char *const *argv, int memory_kb)
{
	sigset_t all;
	sigset_t previous;

	if (pipe(child->input) != 0 || pipe(child->output) != 0 ||
	    !pg_set_noblock(child->input[WRITE_END]) || !pg_set_noblock(child->output[READ_END]))
		return errno;
	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, &previous);

	pid_t pid = fork();
	int error = pid < 0 ? errno : 0;

	if (pid == 0)
		become_program(child, argv, memory_kb);
	child->pid = Max(pid, 0);
	sigprocmask(SIG_SETMASK, &previous, NULL);
	close_end(&child->input[READ_END]);
	close_end(&child->output[WRITE_END]);
	return error;
}

static bool
is_temporary(int error)
{
	return error == EAGAIN || error == EINTR;
}

/* The server ignores SIGPIPE, so a child that stops reading shows as an error here. */
static void
feed(Child *child, const StringInfoData *input, int *sent)
{
	ssize_t count = write(child->input[WRITE_END], input->data + *sent, input->len - *sent);

	if (count > 0)
		*sent += count;
	if (*sent == input->len || (count < 0 && !is_temporary(errno)))
		close_end(&child->input[WRITE_END]);
}

static void
drain(Child *child, StringInfo output)
{
	char buffer[16384];
	ssize_t count = read(child->output[READ_END], buffer, sizeof(buffer));

	if (count > 0)
		appendBinaryStringInfo(output, buffer, count);
	else if (count == 0 || !is_temporary(errno))
		close_end(&child->output[READ_END]);
}

/* Waits on one pipe at a time. The short waits cover what that misses: early output, and exit. */
static void
wait_for_child(const Child *child, long remaining_ms)
{
	int events = WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH;

	if (child->input[WRITE_END] >= 0)
		(void) WaitLatchOrSocket(MyLatch, events | WL_SOCKET_WRITEABLE, child->input[WRITE_END],
		                         Min(remaining_ms, 10), PG_WAIT_EXTENSION);
	else if (child->output[READ_END] >= 0)
		(void) WaitLatchOrSocket(MyLatch, events | WL_SOCKET_READABLE, child->output[READ_END],
		                         remaining_ms, PG_WAIT_EXTENSION);
	else
		(void) WaitLatch(MyLatch, events, 1, PG_WAIT_EXTENSION);
	ResetLatch(MyLatch);
}

static long
milliseconds_since(instr_time start)
{
	instr_time now;

	INSTR_TIME_SET_CURRENT(now);
	INSTR_TIME_SUBTRACT(now, start);
	return (long) INSTR_TIME_GET_MILLISEC(now);
}

static ChildEnd
converse(Child *child, const StringInfoData *input, int timeout_ms, ChildResult *result)
{
	instr_time start;
	int sent = 0;

	INSTR_TIME_SET_CURRENT(start);
	for (long remaining = timeout_ms; remaining > 0;
	     remaining = timeout_ms - milliseconds_since(start))
	{
		wait_for_child(child, remaining);
		CHECK_FOR_INTERRUPTS();
		if (child->input[WRITE_END] >= 0)
			feed(child, input, &sent);
		if (child->output[READ_END] >= 0)
			drain(child, &result->output);
		if (result->output.len > MAX_OUTPUT)
			return CHILD_TOO_VERBOSE;
		if (child->output[READ_END] < 0 &&
		    waitpid(child->pid, &result->status, WNOHANG) == child->pid)
		{
			child->pid = 0;
			result->took_input = sent == input->len;
			return CHILD_EXITED;
		}
	}
	return CHILD_TIMED_OUT;
}

ChildResult
child_run(const char *const *argv, const StringInfoData *input, int memory_kb, int timeout_ms)
{
	Child *child = palloc(sizeof(Child));
	ChildResult result = {.end = CHILD_NOT_STARTED};

	*child = (Child){0, {-1, -1}, {-1, -1}};
	initStringInfo(&result.output);
	PG_ENSURE_ERROR_CLEANUP(release_child, PointerGetDatum(child));
	{
		result.status = start_child(child, argv, memory_kb);
		if (result.status == 0)
			result.end = converse(child, input, timeout_ms, &result);
	}
	PG_END_ENSURE_ERROR_CLEANUP(release_child, PointerGetDatum(child));
	release_child(0, PointerGetDatum(child));
	return result;
}
