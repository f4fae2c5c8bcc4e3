/*
 * Generalizing shapes into patterns, bottom up. A pattern allows any combination of the values of
 * its features, so merging two only ever allows more. Which status follows which is kept exactly.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/value.h"

#include "common/compat.h"
#include "draft/pattern.h"
#include "draft/status.h"

const Feature *
pattern_feature(const ChangePattern *pattern, FactKind kind, Oid constraint, AttrNumber column)
{
	foreach_ptr (Feature, feature, pattern->features)
		if (feature->kind == kind && feature->constraint == constraint && feature->column == column)
			return feature;
	return NULL;
}

bool
feature_has(const Feature *feature, const char *value)
{
	return list_member(feature->values, makeString(unconstify(char *, value)));
}

static const Feature *
counterpart(const ChangePattern *pattern, const Feature *feature)
{
	return pattern_feature(pattern, feature->kind, feature->constraint, feature->column);
}

static ChangePattern *
pattern_of(const Observation *observation, FactFilter relevance_of, void *context)
{
	ChangePattern *pattern = palloc(sizeof(ChangePattern));
	int times = 0;

	*pattern = (ChangePattern){.command = observation->command, .count = observation->count};
	foreach_ptr (Fact, fact, shape_facts(observation->shape))
	{
		Feature *feature = palloc(sizeof(Feature));

		*feature = (Feature){.kind = fact->kind,
		                     .constraint = fact->constraint,
		                     .column = fact->column,
		                     .values = list_make1(makeString(pstrdup(fact->value)))};
		if (fact->kind == FACT_TIME)
			feature->lateness =
				times < observation->time_count ? observation->lateness[times++] : PG_INT64_MAX;
		feature->relevance = relevance_of(observation->relid, fact, context);
		if (feature->relevance == IRRELEVANT)
			continue;
		if (fact->kind == FACT_CHANGED && pattern->command == CMD_UPDATE)
			pattern->columns = bms_add_member(pattern->columns, fact->column);
		else if (fact->kind != FACT_CHANGED)
			pattern->features = lappend(pattern->features, feature);
	}
	return pattern;
}

static int
value_order(const ListCell *a, const ListCell *b)
{
	return strcmp(strVal(lfirst(a)), strVal(lfirst(b)));
}

/* Nothing is known of a feature that one of them lacks, or that has too many values to be a status.
 */
static void
merge(ChangePattern *sum, const ChangePattern *more)
{
	List *features = NIL;

	foreach_ptr (Feature, feature, sum->features)
	{
		const Feature *other = counterpart(more, feature);

		if (other == NULL)
			continue;
		feature->values = list_concat_unique(feature->values, other->values);
		feature->lateness = Max(feature->lateness, other->lateness);
		list_sort(feature->values, value_order);
		if (list_length(feature->values) <= MAX_STATUS_VALUES)
			features = lappend(features, feature);
	}
	sum->features = features;
	sum->columns = bms_add_members(sum->columns, more->columns);
	sum->count += more->count;
}

static bool
is_changed_status(const ChangePattern *pattern, const Feature *feature)
{
	return feature->kind != FACT_TIME && !OidIsValid(feature->constraint) &&
	       bms_is_member(feature->column, pattern->columns);
}

static bool
has_same_values(const ChangePattern *pattern, const Feature *feature)
{
	return counterpart(pattern, feature) != NULL &&
	       equal(counterpart(pattern, feature)->values, feature->values);
}

static bool
keeps_statuses_of(const ChangePattern *a, const ChangePattern *b)
{
	foreach_ptr (Feature, feature, a->features)
		if (is_changed_status(a, feature) && !has_same_values(b, feature))
			return false;
	return true;
}

static bool
are_same_change(const ChangePattern *a, const ChangePattern *b)
{
	return bms_equal(a->columns, b->columns) && keeps_statuses_of(a, b) && keeps_statuses_of(b, a);
}

/* How many statuses have other values; more than one if the patterns have different features. */
static int
distance(const ChangePattern *a, const ChangePattern *b)
{
	int differences = list_length(a->features) == list_length(b->features) ? 0 : 2;

	foreach_ptr (Feature, feature, a->features)
		differences += counterpart(b, feature) == NULL
		                   ? 2
		                   : feature->kind != FACT_TIME && !has_same_values(b, feature);
	return differences;
}

/* Their union is a pattern too, so merging adds no combination of statuses. */
static bool
are_neighbours(const ChangePattern *a, const ChangePattern *b)
{
	return distance(a, b) <= (bms_equal(a->columns, b->columns) ? 1 : 0);
}

static bool
covers(const ChangePattern *wide, const ChangePattern *narrow)
{
	if (!bms_is_subset(narrow->columns, wide->columns) && !bms_is_member(0, wide->columns))
		return false;
	foreach_ptr (Feature, feature, wide->features)
	{
		const Feature *other = counterpart(narrow, feature);

		if (other == NULL || list_difference(other->values, feature->values) != NIL ||
		    other->lateness > feature->lateness)
			return false;
	}
	return true;
}

static bool
one_covers_other(const ChangePattern *a, const ChangePattern *b)
{
	return covers(a, b) || covers(b, a);
}

/* Merges until no two patterns of a command are related in this way. */
static List *
merge_related(List *patterns, bool (*are_related)(const ChangePattern *, const ChangePattern *))
{
	List *merged = NIL;

	foreach_ptr (ChangePattern, pattern, patterns)
	{
		ChangePattern *sum = NULL;

		CHECK_FOR_INTERRUPTS();
		foreach_ptr (ChangePattern, earlier, merged)
			if (sum == NULL && earlier->command == pattern->command &&
			    are_related(earlier, pattern))
				sum = earlier;
		if (sum != NULL)
			merge(sum, pattern);
		else
			merged = lappend(merged, pattern);
	}
	return list_length(merged) < list_length(patterns) ? merge_related(merged, are_related)
	                                                   : merged;
}

static int
command_rank(CmdType command)
{
	return command == CMD_INSERT ? 0 : command == CMD_UPDATE ? 1 : 2;
}

/* The same changes give the same draft, whichever backends recorded them. */
static int
shape_order(const ListCell *a, const ListCell *b)
{
	return strcmp(((Observation *) lfirst(a))->shape, ((Observation *) lfirst(b))->shape);
}

static int
pattern_order(const ListCell *a, const ListCell *b)
{
	const ChangePattern *left = lfirst(a);
	const ChangePattern *right = lfirst(b);

	if (left->command != right->command)
		return command_rank(left->command) - command_rank(right->command);
	return (left->count < right->count) - (left->count > right->count);
}

List *
patterns_of(Oid relid, List *observations, FactFilter relevance_of, void *context)
{
	List *patterns = NIL;

	observations = list_copy(observations);
	list_sort(observations, shape_order);
	foreach_ptr (Observation, observation, observations)
		if (observation->relid == relid && observation->command != CMD_UNKNOWN)
			patterns = lappend(patterns, pattern_of(observation, relevance_of, context));
	patterns = merge_related(patterns, are_same_change);
	patterns = merge_related(patterns, are_neighbours);
	patterns = merge_related(patterns, one_covers_other);
	list_sort(patterns, pattern_order);
	return patterns;
}
