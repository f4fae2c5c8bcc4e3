/* Classifying a slice, so that an unrelated process cannot make a report undecidable. */
#include "postgres.h"

#include "datalog/domain/values.h"
#include "delta/states.h"
#include "encode/variant.h"
#include "sqlgen/emit.h"
#include "sqlgen/statement.h"

/* Removing places with no way in, for as long as there are any, leaves exactly the cycles' reach.
 */
static bool
is_acyclic(const EncodedNet *encoded)
{
	const Net *net = encoded->net;
	int *ways_in = palloc0(sizeof(int) * list_length(net->places));
	List **ways_out = palloc0(sizeof(List *) * list_length(net->places));
	List *removed = NIL;

	foreach_member (number, encoded->transitions)
	{
		const Transition *transition = list_nth(net->transitions, number);

		ways_in[transition->to]++;
		ways_out[transition->from] = lappend_int(ways_out[transition->from], transition->to);
	}
	for (int place = 0; place < list_length(net->places); place++)
		if (ways_in[place] == 0)
			removed = lappend_int(removed, place);
	for (int i = 0; i < list_length(removed); i++)
		foreach_int (next, ways_out[list_nth_int(removed, i)])
			if (--ways_in[next] == 0)
				removed = lappend_int(removed, next);
	return list_length(removed) == list_length(net->places);
}

static bool
chooses_among_few(const Net *net)
{
	const Write *write = linitial(transition_action(linitial(net->transitions))->writes);

	foreach_int (column, write->columns)
		if (values_kind(getBaseType(TupleDescAttr(net->desc, column - 1)->atttypid)) != VALUES_FEW)
			return false;
	return true;
}

Variant
variant_of(Encoder *encoder)
{
	Variant variant = {.updating = encoder->slice->has_updates,
	                   .positive = true,
	                   .rowo = encoder->slice->read_by_rules == NIL,
	                   .acyclic = true,
	                   .closed = true,
	                   .finite = true};

	foreach_ptr (EncodedNet, encoded, encoder->nets)
	{
		variant.acyclic &= is_acyclic(encoded);
		variant.closed &= encoded_starters(encoded) == NIL;
		variant.finite &= net_is_change_rule(encoded->net) ? chooses_among_few(encoded->net)
		                                                   : encoded_starters(encoded) == NIL;
		variant.positive &= !encoded->has_negation;
	}

	/* An aggregate, say, may do anything with the rows that it reads. */
	variant.positive &= variant.rowo || !encoder_has_unknown(encoder);
	return variant;
}

Rule *
running_instances(EncodedNet *encoded)
{
	InstanceTerms *instance = instance_running(encoded);
	Bitmapset *places = NULL;

	foreach_member (number, encoded->transitions)
		places = bms_add_member(places,
		                        ((Transition *) list_nth(encoded->net->transitions, number))->from);
	return rule_make(list_make1(instance_id(instance)), instance->atoms,
	                 place_is_one_of(encoded->net,
	                                 list_nth(instance->terms, encoded->net->place_column - 1),
	                                 places));
}

Variant
variant_with_instances(Encoder *encoder)
{
	Variant variant = variant_of(encoder);

	variant.fresh = true;
	foreach_ptr (EncodedNet, encoded, encoder->nets)
		if (!net_is_change_rule(encoded->net))
			variant.fresh =
				variant.fresh &&
				!sql_has_rows(encoder->workspace, output_rule_sql(running_instances(encoded)));
	return variant;
}

bool
variant_is_decidable(Variant variant)
{
	return !variant.updating && (variant.positive || variant.closed);
}

char *
variant_name(Variant variant)
{
	if (variant.updating)
		return psprintf("undecidable updating %s", variant.closed ? "closed" : "open");

	const char *words[] = {variant_is_decidable(variant) ? NULL : "undecidable",
	                       variant.positive ? "positive" : NULL,
	                       variant.rowo ? "rowo" : NULL,
	                       variant.fresh ? "fresh" : NULL,
	                       variant.acyclic ? "acyclic" : NULL,
	                       variant.closed ? "closed" : "open"};
	StringInfoData name;

	initStringInfo(&name);
	for (size_t i = 0; i < lengthof(words); i++)
		if (words[i] != NULL)
			appendStringInfo(&name, "%s%s", name.len ? " " : "", words[i]);
	return name.data;
}
