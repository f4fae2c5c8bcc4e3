/* Making predicates, atoms and rules. */
#include "postgres.h"

#include <limits.h>

#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "common/attempt.h"
#include "common/settings.h"
#include "datalog/formula.h"
#include "datalog/term.h"

#define MAX_NAME_LENGTH 40

/* Only ever compared within one check, which uses a tiny part of the range, so it may wrap. */
static int next_variable = 2;

static const char *
plain_name(const char *name)
{
	char *plain = pnstrdup(name, MAX_NAME_LENGTH);

	for (char *c = plain; *c; c++)
	{
		*c = (char) pg_ascii_tolower((unsigned char) *c);
		if (!(*c >= 'a' && *c <= 'z') && !(*c >= '0' && *c <= '9' && c != plain))
			*c = '_';
	}
	return quote_identifier(plain) == plain ? plain : psprintf("%s_", plain);
}

Predicate *
predicate_make(PredicateKind kind, const char *name, int arity)
{
	Predicate *predicate = palloc0(sizeof(Predicate));

	predicate->kind = kind;
	predicate->name = plain_name(name);
	predicate->arity = arity;
	predicate->columns = palloc0(sizeof(Column) * arity);
	return predicate;
}

Column
column_of_term(const char *name, Expr *term)
{
	Column column = {name, InvalidOid, exprTypmod((Node *) term), exprCollation((Node *) term),
	                 !term_is_nullable(term)};

	column.type = getBaseTypeAndTypmod(exprType((Node *) term), &column.typmod);
	return column;
}

/* A derived predicate with a column shaped like each term. */
Predicate *
predicate_over_terms(const char *name, List *terms)
{
	Predicate *predicate = predicate_make(PREDICATE_DERIVED, name, list_length(terms));

	for (int i = 0; i < predicate->arity; i++)
		if (list_nth(terms, i) != NULL)
			predicate->columns[i] = column_of_term(psprintf("c%d", i + 1), list_nth(terms, i));
	return predicate;
}

/* The result of a parenthesized query, whose columns are shaped like the terms. */
Predicate *
predicate_of_query(const char *name, const char *sql, List *terms)
{
	Predicate *predicate = predicate_over_terms(name, terms);

	predicate->kind = PREDICATE_STORED;
	predicate->from_item = sql;
	predicate->needs_column_list = true;
	return predicate;
}

void
predicate_add_rule(Predicate *predicate, Rule *rule)
{
	if (rule->where->kind == FORMULA_FALSE)
		return;
	predicate->rules = lappend(predicate->rules, rule);
	check_rule_budget(list_length(predicate->rules));
}

Atom *
atom_make(Predicate *predicate, Version version)
{
	Atom *atom = palloc(sizeof(Atom));
	int width = VARIABLES_PER_COLUMN * (predicate->arity + 1);

	check_memory_budget(sizeof(Atom));
	if (next_variable > INT_MAX - width)
		next_variable = 2;
	*atom = (Atom){predicate, version, next_variable};
	next_variable += width;
	return atom;
}

Atom *
atom_any(Column column)
{
	Predicate *predicate = predicate_make(PREDICATE_ANY, psprintf("any_%s", column.name), 1);

	column.type = getBaseTypeAndTypmod(column.type, &column.typmod);
	predicate->columns[0] = column;
	return atom_make(predicate, VERSION_NOW);
}

Atom *
atom_retarget(const Atom *atom, Predicate *predicate, Version version)
{
	Atom *copy = palloc(sizeof(Atom));

	*copy = (Atom){predicate, version, atom->first_variable};
	return copy;
}

Rule *
rule_make(List *head, List *atoms, Formula *where)
{
	Rule *rule = palloc0(sizeof(Rule));

	rule->head = head;
	rule->atoms = atoms;
	rule->where = where;
	return rule;
}

/* The same head and notes over another body. */
Rule *
rule_with(const Rule *rule, List *atoms, Formula *where)
{
	Rule *copy = palloc(sizeof(Rule));

	*copy = *rule;
	copy->atoms = atoms;
	copy->where = where;
	return copy;
}

/* A value that passes only some of the tests is no example of one that passes all. */
Rule *
rule_with_fewer_tests(const Rule *rule, Formula *where)
{
	Rule *copy = rule_with(rule, rule->atoms, where);

	if (where != rule->where)
		copy->examples = NULL;
	return copy;
}

Formula *
rule_body(const Rule *rule)
{
	return formula_exists(rule->atoms, rule->where);
}

List *
rule_shown_terms(const Rule *rule)
{
	List *terms = list_copy(rule->head);

	foreach_ptr (Note, note, rule->notes)
		terms = list_concat(terms, note->terms);
	return terms;
}

List *
rule_all_atoms(const Rule *rule)
{
	return list_concat_copy(rule->atoms, formula_atoms(rule->where));
}

/* Notes do not count: they ask nothing of a value. */
int
rule_large_table_count(const Rule *rule)
{
	int count = 0;

	foreach_ptr (Atom, atom, rule->atoms)
		count += atom->predicate->is_large;
	return count;
}

bool
rule_mentions(const Rule *rule, const Atom *atom)
{
	return term_mentions((Expr *) rule->head, atom) || formula_mentions(rule->where, atom);
}

void
rule_mark_chosen(Rule *rule, const Atom *atom)
{
	List *notes = NIL;

	foreach_ptr (Note, note, rule->notes)
	{
		Note *copy = palloc(sizeof(Note));

		*copy = *note;
		copy->chosen = bms_copy(note->chosen);
		foreach_ptr (Expr, term, note->terms)
			if (term_mentions(term, atom))
				copy->chosen = bms_add_member(copy->chosen, foreach_current_index(term));
		notes = lappend(notes, copy);
	}
	rule->notes = notes;
}

List *
program_predicates(const Program *program)
{
	List *found = list_copy(program->outputs);

	for (int i = 0; i < list_length(found); i++)
		foreach_ptr (Rule, rule, ((Predicate *) list_nth(found, i))->rules)
			foreach_ptr (Atom, atom, rule_all_atoms(rule))
				if (atom->predicate->kind == PREDICATE_DERIVED)
					found = list_append_unique_ptr(found, atom->predicate);
	return found;
}

void
check_rule_budget(int count)
{
	CHECK_FOR_INTERRUPTS();
	if (count > mdbp_max_rules)
		give_up(doubt_over_budget("mdbp.max_rules", mdbp_max_rules));
}
