/*
 * Finding the permits that explain one changed row. An UPDATE may take several, one after another,
 * each of which gives some columns their new values: a depth-first search finds them.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "guard/match.h"
#include "guard/permit/instances.h"
#include "guard/satisfy.h"

/* The search is exponential in the columns that conditions read, which are few. */
#define MAX_ATTEMPTS 20000
#define MAX_SPLIT_COLUMNS 12

typedef struct PermitSearch
{
	Match *inquiry;
	GuardedRow *stored; /* the old row, in its own table */
	GuardedRow *old;    /* the same in the guarded one */
	List *dead_ends;    /* sets of columns from which the new row cannot be reached */
	int attempts;
} PermitSearch;

static bool reach_new_row(PermitSearch *search, GuardedRow *row, Bitmapset *left);

/* A permit that names a partition does not take a row out of it. */
static bool
applies(const Match *inquiry, const Permit *permit)
{
	return permit->command == inquiry->command &&
	       (inquiry->old == NULL || inquiry->old->relid == inquiry->guard->relid ||
	        permit->kind == PERMIT_OUTLINE || shows_rows_of(permit->target, inquiry->old->relid));
}

/* After the first permit, a condition that reads the table must see the row as it then is. */
static bool
satisfies_midway(PermitSearch *search, Permit *permit, GuardedRow *from, GuardedRow *to)
{
	Match *inquiry = search->inquiry;
	const Moment *before = inquiry->moment;
	Moment midway;

	if (before != NULL && from != search->old)
	{
		midway = (Moment){before->command, lappend(list_copy(before->hidden), search->stored),
		                  lappend(list_delete_ptr(list_copy(before->added), search->stored), from)};
		inquiry->moment = &midway;
	}

	bool satisfied = satisfies(inquiry, permit, from, to);

	inquiry->moment = before;
	return satisfied;
}

static bool
attempt(PermitSearch *search, Permit *permit, GuardedRow *row, Bitmapset *left, Bitmapset *set)
{
	if (bms_is_empty(set) || search->attempts++ > MAX_ATTEMPTS)
		return false;

	GuardedRow *next =
		bms_equal(set, left) ? search->inquiry->new : row_merged(row, search->inquiry->new, set);

	CHECK_FOR_INTERRUPTS();
	return satisfies_midway(search, permit, row, next) &&
	       reach_new_row(search, next, bms_difference(left, set));
}

/* The columns for which it matters whether they change early or late. */
static Bitmapset *
ordered_columns(const Match *inquiry)
{
	Bitmapset *columns = NULL;

	foreach_ptr (Permit, permit, inquiry->guard->permits)
		if (applies(inquiry, permit) && bms_overlap(permit->columns, inquiry->columns))
			columns = bms_add_members(columns, columns_tested(inquiry->guard, permit));
	return columns;
}

/* Tries each way of leaving some of those columns to a later permit. */
static bool
attempt_parts(PermitSearch *search, Permit *permit, GuardedRow *row, Bitmapset *left,
              Bitmapset *ordered)
{
	Bitmapset *whole = bms_intersect(left, permit->columns);
	Bitmapset *optional = bms_intersect(whole, ordered);
	int count = Min(bms_num_members(optional), MAX_SPLIT_COLUMNS);

	for (int omitted = 1; omitted < 1 << count; omitted++)
	{
		Bitmapset *set = bms_copy(whole);
		int bits = omitted;

		foreach_member (column, optional)
		{
			if (bits & 1)
				set = bms_del_member(set, column);
			bits >>= 1;
		}
		if (attempt(search, permit, row, left, set))
			return true;
	}
	return false;
}

static bool
reach_new_row(PermitSearch *search, GuardedRow *row, Bitmapset *left)
{
	const Match *inquiry = search->inquiry;

	if (bms_is_empty(left))
		return true;
	foreach_ptr (Bitmapset, dead_end, search->dead_ends)
		if (bms_equal(dead_end, left))
			return false;
	check_stack_depth();
	foreach_ptr (Permit, permit, inquiry->guard->permits)
		if (applies(inquiry, permit) &&
		    attempt(search, permit, row, left, bms_intersect(left, permit->columns)))
			return true;

	/* The caller will ask again with data, which is likelier to help. */
	Bitmapset *ordered =
		bms_num_members(left) > 1 && !inquiry->needs_data ? ordered_columns(inquiry) : NULL;

	foreach_ptr (Permit, permit, ordered ? inquiry->guard->permits : NIL)
		if (applies(inquiry, permit) && attempt_parts(search, permit, row, left, ordered))
			return true;
	search->dead_ends = lappend(search->dead_ends, left);
	return false;
}

Bitmapset *
forbidden_columns(const Match *inquiry)
{
	Bitmapset *columns = bms_copy(inquiry->columns);

	foreach_ptr (Permit, permit, inquiry->guard->permits)
		if (applies(inquiry, permit))
			columns = bms_del_members(columns, permit->columns);
	return columns;
}

static bool
single_permit_allows(Match *inquiry)
{
	foreach_ptr (Permit, permit, inquiry->guard->permits)
		if (applies(inquiry, permit) && satisfies(inquiry, permit, inquiry->old, inquiry->new))
			return true;
	return false;
}

/* The model describes a change of key as a DELETE and an INSERT. */
static bool
replacement_is_allowed(Match *inquiry, GuardedRow *old)
{
	Match half = *inquiry;
	Moment between;

	half.command = CMD_DELETE;
	half.new = NULL;

	bool allowed = false;

	foreach_ptr (Permit, permit, inquiry->guard->permits)
		allowed = allowed || (applies(&half, permit) && satisfies(&half, permit, old, NULL));
	if (inquiry->moment != NULL)
	{
		between = (Moment){inquiry->moment->command,
		                   lappend(list_copy(inquiry->moment->hidden), inquiry->old),
		                   list_delete_ptr(list_copy(inquiry->moment->added), inquiry->old)};
		half.moment = &between;
	}
	half.command = CMD_INSERT;
	half.old = NULL;
	half.new = inquiry->new;
	allowed = allowed && single_permit_allows(&half);
	inquiry->footprint = half.footprint;
	inquiry->consulted = half.consulted;
	inquiry->awaits_step = half.awaits_step;
	inquiry->needs_data = half.needs_data;
	return allowed;
}

static bool
update_is_allowed(Match *inquiry)
{
	const Guard *guard = inquiry->guard;
	PermitSearch search = {.inquiry = inquiry,
	                       .stored = inquiry->old,
	                       .old = row_converted(inquiry->old, guard->relid, guard->desc)};

	inquiry->columns = changed_columns(search.old, inquiry->new);
	if (bms_is_empty(forbidden_columns(inquiry)) &&
	    reach_new_row(&search, search.old, inquiry->columns))
		return true;
	return bms_overlap(inquiry->columns, guard->key) && replacement_is_allowed(inquiry, search.old);
}

bool
change_is_allowed(Match *inquiry)
{
	return inquiry->command == CMD_UPDATE ? update_is_allowed(inquiry)
	                                      : single_permit_allows(inquiry);
}

bool
command_is_allowed(Match *inquiry)
{
	foreach_ptr (Permit, permit, inquiry->guard->permits)
		if (applies(inquiry, permit))
			return bms_is_empty(forbidden_columns(inquiry));
	return false;
}
