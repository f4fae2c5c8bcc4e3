/*
 * Programs in Datalog notation. An atom lists the columns that the rule uses, a plain equality
 * between columns shows as a shared variable, and each nested quantifier is written in braces.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/builtins.h"

#include "common/settings.h"
#include "datalog/comparison.h"
#include "datalog/deparse.h"
#include "datalog/formula.h"
#include "datalog/print.h"
#include "datalog/strata.h"
#include "datalog/term.h"

#define MAX_INDENT 12

typedef struct ProgramPrinter
{
	StringInfo out;
	List *atoms;     /* all of the rule's */
	List *used;      /* the variables that the rule mentions */
	List *variables; /* those named so far */
	List *names;
} ProgramPrinter;

static void print_formula(ProgramPrinter *printer, Formula *formula, int depth);

static const char *
name_variable(Expr *variable, void *arg)
{
	ProgramPrinter *printer = arg;
	Atom *atom = term_owner(variable, printer->atoms);
	int same_stem = 0;

	foreach_ptr (Expr, named, printer->variables)
		if (equal(named, variable))
			return list_nth(printer->names, foreach_current_index(named));

	char *stem =
		pstrdup(predicate_make(PREDICATE_ANY,
	                           atom->predicate->columns[term_column_in(variable, atom) - 1].name, 0)
	                ->name);

	stem[0] = (char) pg_ascii_toupper((unsigned char) stem[0]);
	foreach_ptr (char, name, printer->names)
		same_stem += strncmp(name, stem, strlen(stem)) == 0;
	printer->variables = lappend(printer->variables, variable);
	printer->names =
		lappend(printer->names, same_stem ? psprintf("%s_%d", stem, same_stem + 1) : stem);
	return llast(printer->names);
}

/* Without the parentheses that the deparser puts round a whole operator expression. */
static const char *
term_text(ProgramPrinter *printer, Expr *term)
{
	char *text = term_deparse(term, name_variable, printer);

	if (text[0] != '(' ||
	    !(IsA(term, OpExpr) || IsA(term, NullTest) || IsA(term, ScalarArrayOpExpr)))
		return text;
	return pnstrdup(text + 1, strlen(text) - 2);
}

/* Gives one of these atoms' variables the name of the variable that the conjunct equates it with.
 */
static bool
share_name(ProgramPrinter *printer, const Formula *conjunct, List *atoms)
{
	Comparison equality;

	if (conjunct->kind != FORMULA_TEST || !comparison_of(conjunct->test, &equality) ||
	    equality.relationship != IS_EQUAL)
		return false;

	Expr *a = term_strip_relabel(equality.left);
	Expr *b = term_strip_relabel(equality.right);
	Expr *inner = term_owner(b, atoms) && !list_member(printer->variables, b) ? b : a;

	if (!IsA(a, Param) || !IsA(b, Param) || !term_owner(inner, atoms) ||
	    list_member(printer->variables, inner))
		return false;
	printer->names =
		lappend(printer->names, unconstify(char *, name_variable(inner == a ? b : a, printer)));
	printer->variables = lappend(printer->variables, inner);
	return true;
}

static void
print_atom(ProgramPrinter *printer, const Atom *atom)
{
	const Predicate *predicate = atom->predicate;
	int printed = 0;

	if (predicate->kind == PREDICATE_STORED && predicate->arity == 1 &&
	    !OidIsValid(predicate->relid))
	{
		appendStringInfo(printer->out, "%s in %s", name_variable(term_variable(atom, 1), printer),
		                 predicate->from_item);
		return;
	}
	appendStringInfo(printer->out, "%s(", predicate->name);
	foreach_ptr (Expr, variable, atom_variables(atom))
		if (variable != NULL && list_member(printer->used, variable))
			appendStringInfo(
				printer->out, "%s%s: %s", printed++ ? ", " : "",
				quote_identifier(predicate->columns[foreach_current_index(variable)].name),
				name_variable(variable, printer));
	appendStringInfoChar(printer->out, ')');
}

static void
separate(ProgramPrinter *printer, const char *separator, int depth)
{
	appendStringInfo(printer->out, "%s\n%*s", separator, 4 + 2 * Min(depth, MAX_INDENT), "");
}

static void
print_body(ProgramPrinter *printer, List *atoms, Formula *where, int depth, const char *before)
{
	List *tests = NIL;
	int printed = 0;

	foreach_ptr (Formula, conjunct, formula_conjuncts(where))
		if (!share_name(printer, conjunct, atoms))
			tests = lappend(tests, conjunct);

	bool braces = before != NULL && list_length(atoms) + list_length(tests) > 1;
	bool one_line = before != NULL && where->size <= 5;

	appendStringInfo(printer->out, "%s%s", before ? before : "", braces ? "{ " : "");
	for (int i = 0; i < list_length(atoms) + list_length(tests); i++)
	{
		if (printed++ > 0 && one_line)
			appendStringInfoString(printer->out, ", ");
		else if (printed > 1)
			separate(printer, ",", depth);
		if (i < list_length(atoms))
			print_atom(printer, list_nth(atoms, i));
		else
			print_formula(printer, list_nth(tests, i - list_length(atoms)), depth);
	}
	appendStringInfoString(printer->out, braces ? " }" : printed == 0 ? "true" : "");
}

static void
print_formula(ProgramPrinter *printer, Formula *formula, int depth)
{
	check_stack_depth();
	switch (formula->kind)
	{
		case FORMULA_TRUE:
		case FORMULA_FALSE:
		case FORMULA_UNKNOWN:
			appendStringInfoString(printer->out, formula->kind == FORMULA_UNKNOWN ? "maybe"
			                                     : formula->kind == FORMULA_TRUE  ? "true"
			                                                                      : "false");
			break;
		case FORMULA_TEST:
			appendStringInfoString(printer->out, term_text(printer, formula->test));
			break;
		case FORMULA_SAME:
			appendStringInfo(printer->out, "same(%s, %s)",
			                 term_text(printer, linitial(((OpExpr *) formula->test)->args)),
			                 term_text(printer, lsecond(((OpExpr *) formula->test)->args)));
			break;
		case FORMULA_NOT:
			appendStringInfoString(printer->out, "not ");
			print_formula(printer, linitial(formula->parts), depth);
			break;
		case FORMULA_EXISTS:
			print_body(printer, formula->atoms, linitial(formula->parts), depth + 1, "");
			break;
		case FORMULA_AND:
			print_body(printer, NIL, formula, depth, NULL);
			break;
		case FORMULA_OR:
			foreach_ptr (Formula, part, formula->parts)
			{
				if (foreach_current_index(part) > 0)
					separate(printer, "", depth);
				appendStringInfoString(printer->out, foreach_current_index(part) > 0 ? "; " : "( ");
				print_formula(printer, part, depth + 1);
			}
			appendStringInfoString(printer->out, " )");
			break;
	}
}

static void
print_rule(const Predicate *predicate, const Rule *rule, StringInfo out)
{
	ProgramPrinter printer = {out, rule_all_atoms(rule), NIL, NIL, NIL};
	StringInfoData body;
	int printed = 0;

	printer.used = term_variables((Expr *) list_concat(formula_tests(rule->where), rule->head));
	foreach_ptr (Note, note, rule->notes)
		appendStringInfo(out, "%% %s\n", note->comment);

	/* The body first, since it settles which variables share a name. */
	initStringInfo(&body);
	printer.out = &body;
	print_body(&printer, rule->atoms, rule->where, 0, NULL);
	appendStringInfoString(out, predicate->name);
	foreach_ptr (Expr, term, rule->head)
		if (term != NULL)
			appendStringInfo(out, "%s%s: %s", printed++ ? ", " : "(",
			                 quote_identifier(predicate->columns[foreach_current_index(term)].name),
			                 term_text(&printer, term));
	appendStringInfo(out, "%s :-\n    %s.\n", printed ? ")" : "", body.data);
}

void
program_print(const Program *program, StringInfo out)
{
	int level = neutral_settings_begin();

	foreach_ptr (Stratum, stratum, stratify(program))
		foreach_ptr (Predicate, predicate, stratum->predicates)
		{
			if (predicate->rules == NIL)
				appendStringInfo(out, "%% No rule derives %s.\n", predicate->name);
			foreach_ptr (Rule, rule, predicate->rules)
				print_rule(predicate, rule, out);
			appendStringInfoChar(out, '\n');
		}
	neutral_settings_end(level);
}
