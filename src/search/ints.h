/* Containers of integers. Unlike a List they may pass 1 GB, and cost little when tiny. */
#ifndef MDBP_SEARCH_INTS_H
#define MDBP_SEARCH_INTS_H

#define NONE (-1)

#define zeroed_array(type, count)                                                                  \
	((type *) palloc_extended(sizeof(type) * (Size) (count), MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO))

/* A growing array, which stays in the memory context that it was made in. */
typedef struct Ints
{
	int *items;
	int count;
	int capacity;
} Ints;

extern Ints ints_make(int capacity);
extern void ints_reserve(Ints *ints, int more);
extern void ints_append(Ints *ints, const int *items, int count);
extern void ints_sort(int *items, int count);

/* An array filled with NONE. */
extern int *ints_none(int count);

static inline void
ints_push(Ints *ints, int item)
{
	if (unlikely(ints->count == ints->capacity))
		ints_reserve(ints, 1);
	ints->items[ints->count++] = item;
}

static inline int
ints_pop(Ints *ints)
{
	return ints->items[--ints->count];
}

/* A first-in, first-out queue that holds each of the numbers below its size at most once. */
typedef struct Agenda
{
	int *next; /* of a queued item; the last one points at itself; otherwise NONE */
	int head;
	int tail;
} Agenda;

static inline Agenda
agenda_make(int size)
{
	return (Agenda){ints_none(size), NONE, NONE};
}

static inline void
agenda_add(Agenda *agenda, int item)
{
	if (agenda->next[item] != NONE)
		return;
	if (agenda->head == NONE)
		agenda->head = item;
	else
		agenda->next[agenda->tail] = item;
	agenda->tail = agenda->next[item] = item;
}

/* NONE if the agenda is empty. */
static inline int
agenda_take(Agenda *agenda)
{
	int item = agenda->head;

	if (item != NONE)
	{
		agenda->head = item == agenda->tail ? NONE : agenda->next[item];
		agenda->next[item] = NONE;
	}
	return item;
}

/* Records by key: for (i = chains.first[key]; i != NONE; i = chains.next[i]). */
typedef struct Chains
{
	int *first;
	int *next;
} Chains;

extern Chains chains_make(int nkeys, int nrecords);

/* Chains records in ascending order. Their keys lie stride bytes apart. */
extern Chains chains_index(int nkeys, const int *keys, Size stride, int nrecords);

static inline void
chains_prepend(Chains *chains, int key, int record)
{
	chains->next[record] = chains->first[key];
	chains->first[key] = record;
}

/*
 * Numbers distinct sequences from 0. Sequence i is data[starts[i] .. starts[i + 1]). It stays in
 * the memory context that it was made in.
 */
typedef struct Interner
{
	Ints data;
	Ints starts;
	Ints hashes;
	int *slots;
	int nslots;
} Interner;

extern Interner interner_make(int expected);
extern int interner_add(Interner *interner, const int *items, int count);

static inline int
interner_count(const Interner *interner)
{
	return interner->hashes.count;
}

#endif
