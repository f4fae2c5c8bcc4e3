/* Choosing one of a file's processes. */
#include "postgres.h"

#include "miscadmin.h"

#include "bpmn/graph.h"
#include "bpmn/names.h"
#include "common/compat.h"

typedef struct Pool
{
	const Tag *process;
	const char *id;
	List *participants;
	bool is_called;
} Pool;

static Pool *
pool_referred_to(TextMap *pools, const Tag *tag, const char *attribute)
{
	const char *id = reference_id(tag_attribute(tag, attribute));

	return id ? textmap_get(pools, id) : NULL;
}

static void
note_references(TextMap *pools, Tag *tag)
{
	Pool *shown = pool_referred_to(pools, tag, "processRef");
	Pool *called = pool_referred_to(pools, tag, "calledElement");

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	if (shown)
		shown->participants = lappend(shown->participants, tag);
	if (called)
		called->is_called = true;
	foreach_ptr (Tag, child, tag->children)
		note_references(pools, child);
}

/* The processes that have something in them. */
static List *
find_pools(const Tag *definitions)
{
	TextMap *by_id = textmap_make();
	List *pools = NIL;

	foreach_ptr (Tag, tag, definitions->children)
	{
		if (!tag_is(tag, "process") || !tag_has_elements(tag))
			continue;

		Pool *pool = palloc0(sizeof(Pool));

		pool->process = tag;
		pool->id = tag_attribute(tag, "id");
		if (pool->id)
			textmap_put(by_id, pool->id, pool);
		pools = lappend(pools, pool);
	}
	foreach_ptr (Tag, tag, definitions->children)
		note_references(by_id, tag);
	return pools;
}

static NameMatch
likeness(const char *key, const Pool *pool)
{
	NameMatch best = name_likeness(key, pool->id, tag_attribute(pool->process, "name"));

	foreach_ptr (Tag, participant, pool->participants)
	{
		NameMatch fit = name_likeness(key, tag_attribute(participant, "id"),
		                              tag_attribute(participant, "name"));

		best = Max(best, fit);
	}
	return best;
}

static List *
pools_named(List *pools, const char *key)
{
	NameMatch best = SAME_BUT_FOR_CASE;
	List *found = NIL;

	foreach_ptr (Pool, pool, pools)
	{
		NameMatch fit = likeness(key, pool);

		CHECK_FOR_INTERRUPTS();
		if (fit >= best)
			found = lappend(fit > best ? NIL : found, pool);
		best = Max(best, fit);
	}
	return found;
}

/* A process that is only there to be called is part of its caller. */
static List *
outermost_pools(List *pools)
{
	List *found = NIL;

	foreach_ptr (Pool, pool, pools)
		if (pool->participants != NIL || !pool->is_called)
			found = lappend(found, pool);
	return found != NIL ? found : pools;
}

static char *
list_pools(List *pools)
{
	List *names = NIL;

	foreach_ptr (Pool, pool, pools)
	{
		CHECK_FOR_INTERRUPTS();

		const char *name =
			pool->participants != NIL ? tag_attribute(linitial(pool->participants), "name") : NULL;

		names = lappend(names, name ? name_describe("process", pool->id, name)
		                            : tag_describe(pool->process));
	}
	return name_list(names);
}

const Tag *
pool_choose(const Tag *definitions, const char *pool)
{
	List *pools = find_pools(definitions);
	List *found = pool ? pools_named(pools, name_tidy(pool)) : outermost_pools(pools);

	if (pools == NIL)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        errmsg("the BPMN file has no process with anything in it"));
	if (found == NIL)
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_OBJECT),
		        errmsg("the BPMN file has no pool \"%s\" with anything in it", pool),
		        errdetail("It has %s.", list_pools(pools)));
	if (list_length(found) > 1)
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
		        pool ? errmsg("the BPMN file has several pools named \"%s\"", pool)
		             : errmsg("the BPMN file has several pools"),
		        errdetail("They are %s.", list_pools(found)),
		        errhint("Pass the id or name of one as the argument pool."));
	return ((Pool *) linitial(found))->process;
}
