/* The report, on a Simulation's present state. */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "common/settings.h"
#include "simulate/fidelity.h"
#include "simulate/report.h"

typedef struct Digest
{
	int64 count;
	Fingerprint sum;
} Digest;

typedef struct SimulatedReport
{
	Reading *reading;
	Digest baseline;
	uint64 baseline_plan; /* the serial of the plan that gave it */
	HTAB *outcomes;
} SimulatedReport;

/* Searches come to many states that the report cannot tell apart. */
typedef struct KnownState
{
	Fingerprint changes;
	bool differs;
} KnownState;

typedef struct Delivery
{
	Reading *reading;
	RowSink sink;
	void *arg;
	MemoryContext context;
} Delivery;

typedef struct Digester
{
	Digest digest;
	Printer *printer;
	MemoryContext row_scratch;
} Digester;

typedef struct ResultComparison
{
	SimulatedReport *report;
	bool differs;
} ResultComparison;

Reading *
report_reading(Simulation *sim)
{
	if (sim->report == NULL)
	{
		MemoryContext context = MemoryContextSwitchTo(sim->context);
		SimulatedReport *report = palloc0(sizeof(SimulatedReport));

		report->reading = reading_make(sim, sim->report_query, NULL, NULL, 0);
		report->outcomes = fingerprint_table(sizeof(KnownState));
		sim->report = report;
		MemoryContextSwitchTo(context);
	}
	return sim->report->reading;
}

static bool
succeeds(Simulation *sim, void (*work)(void *), void *arg)
{
	MemoryContextReset(sim->scratch);

	Doubt *doubt = simulation_attempt(sim, work, arg);

	if (doubt)
		simulation_note_doubt(sim, doubt);
	return doubt == NULL;
}

static void
require_fidelity(void *reading)
{
	fidelity_require(reading);
}

bool
report_is_faithful(Simulation *sim)
{
	return succeeds(sim, require_fidelity, report_reading(sim));
}

/* A scan that began where another left off would return the same rows in another order. */
static void
run_repeatably(Reading *reading, RowSink sink, void *arg)
{
	int level = NewGUCNestLevel();

	setting_override("synchronize_seqscans", "off");
	statement_run(reading->plan.statement, NULL, sink, arg);
	AtEOXact_GUC(true, level);
}

static void
deliver(void *arg)
{
	Delivery *delivery = arg;

	reading_prepare(delivery->reading);
	MemoryContextSwitchTo(delivery->context);
	run_repeatably(delivery->reading, delivery->sink, delivery->arg);
}

bool
simulation_run_report(Simulation *sim, RowSink sink, void *arg)
{
	return succeeds(sim, deliver,
	                &(Delivery){report_reading(sim), sink, arg, CurrentMemoryContext});
}

static bool
digest_row(TupleTableSlot *slot, void *arg)
{
	Digester *digester = arg;

	if (digester->printer == NULL)
		digester->printer = printer_make(slot->tts_tupleDescriptor, InvalidOid);

	MemoryContext context = MemoryContextSwitchTo(digester->row_scratch);
	Row row = {slot->tts_values, slot->tts_isnull};

	digester->digest.count++;
	digester->digest.sum =
		fingerprint_add(digester->digest.sum, fingerprint_of_row(digester->printer, row, NULL));
	MemoryContextSwitchTo(context);
	MemoryContextReset(digester->row_scratch);
	return true;
}

static Digest
digest_result(Reading *reading)
{
	Digester digester = {.row_scratch = AllocSetContextCreate(CurrentMemoryContext, "mdbp row",
	                                                          ALLOCSET_DEFAULT_SIZES)};

	run_repeatably(reading, digest_row, &digester);
	return digester.digest;
}

/* Both results come from one plan, so that ties and sums of floats come out alike. */
static void
compare(void *arg)
{
	ResultComparison *comparison = arg;
	SimulatedReport *report = comparison->report;

	reading_prepare(report->reading);

	Digest present = digest_result(report->reading);

	if (report->baseline_plan != report->reading->plan.serial)
	{
		reading_show_live_rows(report->reading);
		report->baseline = digest_result(report->reading);
		report->baseline_plan = report->reading->plan.serial;
	}
	comparison->differs = present.count != report->baseline.count ||
	                      !fingerprint_equal(present.sum, report->baseline.sum);
}

bool
simulation_result_differs(Simulation *sim)
{
	if (!report_is_faithful(sim))
		return false;

	ResultComparison comparison = {sim->report, false};
	Fingerprint changes = reading_fingerprint(sim->report->reading);
	KnownState *outcome = hash_search(sim->report->outcomes, &changes, HASH_FIND, NULL);

	if (outcome)
		return outcome->differs;
	if (fingerprint_is_zero(changes) || !succeeds(sim, compare, &comparison))
		return false;
	outcome = hash_search(sim->report->outcomes, &changes, HASH_ENTER, NULL);
	return outcome->differs = comparison.differs;
}
