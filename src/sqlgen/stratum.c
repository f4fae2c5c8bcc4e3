/* A whole stratum as one query: a UNION of its rules, or the body of a recursive CTE. */
#include "postgres.h"

#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "sqlgen/emitter.h"
#include "sqlgen/stratum.h"

#define MAX_UNION_ARMS 64

/* A recursive CTE may refer to itself once, and not inside a subquery. */
bool
stratum_fits_one_query(const Stratum *stratum)
{
	const Predicate *predicate = linitial(stratum->predicates);

	if (list_length(stratum->predicates) > 1 || list_length(predicate->rules) > MAX_UNION_ARMS ||
	    !(predicate->is_set || predicate_can_deduplicate(predicate, true)) ||
	    stratum_invents(stratum))
		return false;
	foreach_ptr (Rule, rule, predicate->rules)
		if (list_length(atoms_in_stratum(rule->atoms, stratum)) > 1 ||
		    atoms_in_stratum(formula_atoms(rule->where), stratum) != NIL)
			return false;
	return true;
}

/* Several recursive rules share the one self-reference through an inner CTE. */
static void
emit_recursive_term(Emitter *emitter, const Predicate *predicate, List *rules)
{
	emit(emitter, "\nUNION (\n");
	if (list_length(rules) > 1)
		emit(emitter, "WITH latest$ AS (TABLE %s)\n", predicate_relation_name(predicate));
	emitter->delta_name = list_length(rules) > 1 ? "latest$" : predicate_relation_name(predicate);
	foreach_ptr (Rule, rule, rules)
	{
		emitter->delta = linitial(atoms_in_stratum(rule->atoms, predicate->stratum));
		emit(emitter, "%s", foreach_current_index(rule) > 0 ? "\nUNION ALL\n" : "");
		emit_select(emitter, rule_with_semijoins(rule, emitter->delta), rule->head, predicate,
		            false);
	}
	emit(emitter, ")");
}

char *
stratum_sql(const Stratum *stratum)
{
	const Predicate *predicate = linitial(stratum->predicates);
	List *base = NIL;
	List *recursive = NIL;
	Emitter emitter;
	int level = emitter_begin(&emitter);

	foreach_ptr (Rule, rule, predicate->rules)
	{
		if (atoms_in_stratum(rule->atoms, stratum) == NIL)
			base = lappend(base, rule);
		else
			recursive = lappend(recursive, rule);
	}
	emit_union(&emitter, predicate, base, recursive || predicate->is_set ? "UNION ALL" : "UNION");
	if (recursive != NIL)
		emit_recursive_term(&emitter, predicate, recursive);
	return emitter_finish(&emitter, level);
}
