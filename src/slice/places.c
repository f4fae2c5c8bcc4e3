/* Reachability among the places of a net, whatever the conditions. */
#include "postgres.h"

#include "common/compat.h"
#include "slice/slice.h"

static Bitmapset *
closure(const Net *net, const Bitmapset *transitions, const Bitmapset *places, bool backwards)
{
	List **neighbours = palloc0(sizeof(List *) * list_length(net->places));
	Bitmapset *found = bms_copy(places);
	List *queue = NIL;

	foreach_member (number, transitions)
	{
		const Transition *transition = list_nth(net->transitions, number);
		int from = backwards ? transition->to : transition->from;

		neighbours[from] =
			lappend_int(neighbours[from], backwards ? transition->from : transition->to);
	}
	foreach_member (place, places)
		queue = lappend_int(queue, place);
	for (int i = 0; i < list_length(queue); i++)
		foreach_int (next, neighbours[list_nth_int(queue, i)])
			if (!bms_is_member(next, found))
			{
				found = bms_add_member(found, next);
				queue = lappend_int(queue, next);
			}
	for (int place = 0; place < list_length(net->places); place++)
		list_free(neighbours[place]);
	pfree(neighbours);
	return found;
}

Bitmapset *
places_leading_to(const Net *net, const Bitmapset *transitions, const Bitmapset *places)
{
	return closure(net, transitions, places, true);
}

Bitmapset *
places_following(const Net *net, const Bitmapset *transitions, const Bitmapset *places)
{
	return closure(net, transitions, places, false);
}
