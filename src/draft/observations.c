/* Counting the changes of each shape that a transaction makes, and forgetting those it rolls back.
 */
#include "postgres.h"

#include "access/xact.h"
#include "nodes/value.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "draft/observations.h"
#include "draft/shape.h"

/* The tally of one subtransaction that has not ended. */
typedef struct SubtransactionTally
{
	struct SubtransactionTally *outer;
	SubTransactionId subtransaction;
	Tally *tally;
} SubtransactionTally;

static SubtransactionTally *innermost;

Tally *
tally_make(MemoryContext parent)
{
	MemoryContext context =
		AllocSetContextCreate(parent, "mdbp observations", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(context);
	Tally *tally = palloc(sizeof(Tally));

	*tally = (Tally){.context = context, .by_key = textmap_make()};
	MemoryContextSwitchTo(outer);
	return tally;
}

static char *
key_of(const Observation *observation)
{
	return psprintf("%u %d %s", observation->relid, observation->command, observation->shape);
}

static Integer *
shape_count(Tally *tally, Oid relid)
{
	char *key = psprintf("%u", relid);

	if (textmap_get(tally->by_key, key) == NULL)
	{
		MemoryContext outer = MemoryContextSwitchTo(tally->context);

		textmap_put(tally->by_key, pstrdup(key), makeInteger(0));
		MemoryContextSwitchTo(outer);
	}
	return textmap_get(tally->by_key, key);
}

Observation *
tally_exact_entry(Tally *tally, const Observation *observation)
{
	char *key = key_of(observation);
	Observation *entry = textmap_get(tally->by_key, key);

	if (entry != NULL)
		return entry;
	shape_count(tally, observation->relid)->ival++;

	MemoryContext outer = MemoryContextSwitchTo(tally->context);

	entry = palloc(sizeof(Observation));
	*entry = (Observation){observation->relid, observation->command, pstrdup(observation->shape),
	                       .lateness = palloc(observation->time_count * sizeof(int64)),
	                       .time_count = observation->time_count};
	textmap_put(tally->by_key, pstrdup(key), entry);
	tally->observations = lappend(tally->observations, entry);
	MemoryContextSwitchTo(outer);
	return entry;
}

Observation *
tally_entry(Tally *tally, const Observation *observation)
{
	Observation *entry = textmap_get(tally->by_key, key_of(observation));

	if (entry != NULL)
		return entry;

	int shapes = intVal(shape_count(tally, observation->relid));
	Observation vaguer = {.relid = observation->relid, .command = observation->command};

	if (shapes < MAX_SHAPES)
		return tally_exact_entry(tally, observation);
	vaguer.shape = shape_without_values(observation->shape);
	if (shapes >= 2 * MAX_SHAPES && textmap_get(tally->by_key, key_of(&vaguer)) == NULL)
		vaguer.shape = shape_of_anything();
	return tally_exact_entry(tally, &vaguer);
}

void
observation_merge(Observation *sum, const Observation *more)
{
	for (int i = 0; i < sum->time_count; i++)
	{
		int64 lateness = i < more->time_count ? more->lateness[i] : PG_INT64_MAX;

		sum->lateness[i] = sum->count == 0 ? lateness : Max(sum->lateness[i], lateness);
	}
	sum->count += more->count;
}

static void
on_subtransaction(SubXactEvent event, SubTransactionId subtransaction, SubTransactionId parent,
                  void *arg pg_attribute_unused())
{
	SubtransactionTally *ending = innermost;

	if (ending == NULL || ending->subtransaction != subtransaction ||
	    (event != SUBXACT_EVENT_COMMIT_SUB && event != SUBXACT_EVENT_ABORT_SUB))
		return;
	if (event == SUBXACT_EVENT_COMMIT_SUB &&
	    (ending->outer == NULL || ending->outer->subtransaction != parent))
	{
		ending->subtransaction = parent;
		return;
	}

	MemoryContext outer = MemoryContextSwitchTo(ending->tally->context);

	innermost = ending->outer;
	foreach_ptr (Observation, observation,
	             event == SUBXACT_EVENT_COMMIT_SUB ? ending->tally->observations : NIL)
		observation_merge(tally_entry(innermost->tally, observation), observation);
	MemoryContextSwitchTo(outer);
	MemoryContextDelete(ending->tally->context);
}

static void
on_transaction(XactEvent event, void *arg pg_attribute_unused())
{
	if (event != XACT_EVENT_PRE_COMMIT && event != XACT_EVENT_PRE_PREPARE)
		innermost = NULL;
}

void
observation_add(const Observation *observation)
{
	static bool is_registered;

	if (!is_registered)
	{
		RegisterXactCallback(on_transaction, NULL);
		RegisterSubXactCallback(on_subtransaction, NULL);
		is_registered = true;
	}
	if (innermost == NULL || innermost->subtransaction != GetCurrentSubTransactionId())
	{
		Tally *tally = tally_make(TopTransactionContext);
		SubtransactionTally *level =
			MemoryContextAlloc(tally->context, sizeof(SubtransactionTally));

		*level = (SubtransactionTally){innermost, GetCurrentSubTransactionId(), tally};
		innermost = level;
	}
	observation_merge(tally_entry(innermost->tally, observation), observation);
}

List *
observations_pending(void)
{
	List *observations = NIL;

	for (const SubtransactionTally *level = innermost; level != NULL; level = level->outer)
		observations = list_concat(observations, level->tally->observations);
	return observations;
}
