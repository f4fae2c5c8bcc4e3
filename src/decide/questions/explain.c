/* The programs that a check runs, as text. */
#include "postgres.h"

#include "datalog/print.h"
#include "decide/questions/explain.h"
#include "decide/rungs/rungs.h"
#include "encode/variant.h"
#include "statement/ground_rules.h"
#include "statement/statement.h"

typedef struct Explanation
{
	Check *check;
	Notation notation;
	StringInfoData out;
	Doubt *refusal; /* why there is no NOTATION_QUERY */
} Explanation;

static void
comment(Explanation *explanation, const char *text)
{
	append_comment(&explanation->out, explanation->notation == NOTATION_SQL ? "--" : "%", text);
}

/* "No candidate" is a proof only if the values that stand for unused ones are unused. */
static void
add_clashes(Predicate *output, const Predicate *clashes)
{
	Note *note = palloc0(sizeof(Note));

	note->comment = "a value assumed to be unused is taken, so the check would pick another";
	foreach_ptr (Rule, rule, clashes->rules)
	{
		rule->notes = list_make1(note);
		predicate_add_rule(output, rule);
	}
}

static void
print_envelope(Explanation *explanation, Program *program, const char *title)
{
	Preparation preparation = {.precision = PRECISION_COARSE};
	Predicate *output = linitial(program->outputs);
	Script *script = script_create(describe_predicate);

	appendStringInfoChar(&explanation->out, '\n');
	comment(explanation, title);
	program_prepare(program, &preparation);
	add_clashes(output, preparation.clashes);
	if (explanation->notation == NOTATION_DATALOG)
	{
		program_print(program, &explanation->out);
		return;
	}
	output->name = "candidate";
	script_add_program(script, program);
	appendStringInfoString(
		&explanation->out,
		script_finish(script, "SELECT NOT EXISTS (TABLE candidate) AS no_candidate;\n"));
}

static void
print_grounding(Explanation *explanation, Grounding *grounding, const char *title)
{
	Script *script = script_create(describe_predicate);

	appendStringInfoChar(&explanation->out, '\n');
	comment(explanation, title);
	program_prepare(&grounding->program,
	                &(Preparation){.precision = PRECISION_COARSE, .keep_invention = true});
	if (explanation->notation == NOTATION_DATALOG)
	{
		program_print(&grounding->program, &explanation->out);
		return;
	}
	comment(explanation, "Its rows are the search's input. For the verdict, see format 'query'.");
	script_add_program(script, &grounding->program);
	define_ground_rules(script, grounding);
	appendStringInfoString(&explanation->out,
	                       script_finish(script, "SELECT * FROM ground_rule;\n"));
}

static const char *
search_title(Variant variant)
{
	if (!variant_is_decidable(variant))
		return "The system for the flooded, and then the bounded, search of configurations.";
	if (!variant.positive)
		return "The system whose reachable configurations are searched, group by group.";
	return variant.closed
	           ? "The system whose greedy executions are searched, group by group."
	           : "The system whose greedy executions are searched, flooded with new instances.";
}

static void
explain_rungs(Explanation *explanation, List *goals, Variant variant)
{
	Encoder *encoder = explanation->check->encoder;
	Envelope *shallow = envelope_create(encoder, goals, DEPTH_SHALLOW);
	Program *first = envelope_program(shallow);

	print_envelope(
		explanation, first,
		shallow->assumed
			? "The envelope, assuming that every written row a rule asks for can be had. No candidate means stable."
		: variant.rowo
			? "The rowo encoding: what each instance can add along one path. No candidate means stable."
			: "The envelope: every instance takes every path. No candidate means stable.");
	if (shallow->assumed)
		print_envelope(explanation, envelope_program(envelope_create(encoder, goals, DEPTH_FULL)),
		               "The full envelope, if that had a candidate but no witness.");
	if (variant.rowo || (variant.positive && variant.fresh))
		return;

	Grounding *grounding = grounding_instances(encoder, goals, NEW_INSTANCES_FLOOD, true);

	grounding_emit(grounding);
	print_grounding(explanation, grounding, search_title(variant));
}

/* Names stay out of it: a solver is given integers only. */
static void
explain_asp(Explanation *explanation, const Question *question, Variant variant)
{
	Inquiry inquiry = {.check = explanation->check,
	                   .question = question,
	                   .goals = question->goals,
	                   .precision = PRECISION_FULL,
	                   .new_instances = NEW_INSTANCES_FLOOD};
	Ground *ground = question->goals ? ground_question(&inquiry)->ground : ground_create();

	if (explanation->check->slice->obstacle != NULL)
		comment(
			explanation,
			"The model does not describe every change that can matter, so unsatisfiable is no proof.");
	if (!variant_is_decidable(variant) || !question->exact || inquiry.inexact ||
	    !encoder_is_exact(explanation->check->encoder))
		comment(explanation,
		        "This is an over-approximation, so an answer set is only a candidate.");
	ground_print_asp(ground, &explanation->out);
}

static void
explain(void *arg)
{
	Explanation *explanation = arg;
	Check *check = explanation->check;
	Variant variant = variant_with_instances(check->encoder);
	Question *question = stability_question(check);

	comment(explanation, psprintf("Variant: %s.", variant_name(variant)));
	if (explanation->notation == NOTATION_ASP)
	{
		explain_asp(explanation, question, variant);
		return;
	}
	if (check->slice->obstacle != NULL)
		comment(explanation, psprintf("No proof is possible. %s", check->slice->obstacle->reason));
	if (check->slice->has_updates)
		print_envelope(
			explanation,
			envelope_program(envelope_create(check->encoder, question->goals, DEPTH_ROWS)),
			"The rows that steps and changes can reach. No candidate means stable.");
	else
		explain_rungs(explanation, question->goals, variant);
}

static void
explain_as_query(void *arg)
{
	Explanation *explanation = arg;
	Check *check = explanation->check;
	char *sql = verdict_statement(check->slice, check->workspace, check->as_of, check->until,
	                              &explanation->refusal);

	appendStringInfoString(&explanation->out, sql ? sql : "");
}

char *
check_explain(Check *check, Notation notation)
{
	Explanation explanation = {.check = check, .notation = notation};
	Doubt *doubt = check->slice->blind ? check->slice->obstacle : NULL;

	if (notation == NOTATION_ASP && check->slice->has_updates)
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("no answer-set program can decide this query"),
			errdetail("It depends on updates, deletes or change rules, which are not grounded."),
			errhint("The formats \"datalog\" and \"sql\" show the program that a proof uses."));
	initStringInfo(&explanation.out);
	if (doubt == NULL && notation != NOTATION_QUERY)
		doubt = check_compile_somehow(check);
	if (doubt == NULL)
		doubt = attempt(notation == NOTATION_QUERY ? explain_as_query : explain, &explanation);
	if (doubt != NULL)
		ereport(ERROR,
		        errcode(check->slice->blind ? ERRCODE_INSUFFICIENT_PRIVILEGE
		                                    : ERRCODE_PROGRAM_LIMIT_EXCEEDED),
		        errmsg("could not compile the check"), errdetail("%s", doubt->reason),
		        doubt->hint ? errhint("%s", doubt->hint) : 0);
	if (explanation.refusal != NULL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
		        errmsg("no single statement can decide this query"),
		        errdetail("%s", explanation.refusal->reason),
		        explanation.refusal->hint ? errhint("%s", explanation.refusal->hint) : 0);
	return explanation.out.data;
}
