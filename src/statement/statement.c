/*
 * A check as one SELECT. Its CTEs are the programs that a check runs, and a CASE reads them in the
 * same order, cheapest first. A CTE that the CASE does not get to is never computed.
 *
 *   rowo               the envelope alone
 *   positive, open     the shallow and the full envelope, which is exact while no instance is
 *                      running; then greedy executions, flooded with new instances
 *   positive, closed   the shallow envelope; then greedy executions
 *   negation, closed   the shallow envelope; then all reachable configurations
 */
#include "postgres.h"

#include "access/xact.h"
#include "utils/timestamp.h"

#include "common/compat.h"
#include "common/settings.h"
#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/strata.h"
#include "encode/variant.h"
#include "sqlgen/emit.h"
#include "sqlgen/statement.h"
#include "statement/assumptions.h"
#include "statement/configurations.h"
#include "statement/estimates.h"
#include "statement/exactness.h"
#include "statement/statement.h"

#define HINT_CLOSE "Close the process, or use mdbp_stable."

typedef struct Builder
{
	Query *query;
	Encoder *encoder;
	List *goals;
	Variant variant;
	Features features;
	Script *script;
	StringInfoData cases; /* the WHEN clauses so far */
} Builder;

typedef enum Encoding
{
	ENCODING_SHALLOW_ENVELOPE,
	ENCODING_FULL_ENVELOPE,
	ENCODING_GROUND
} Encoding;

/* A prepared program. */
typedef struct PreparedProgram
{
	Envelope *envelope;
	Grounding *grounding; /* or NULL */
	Program *program;
	Preparation preparation;
	bool decides; /* a row of this envelope is a change, unless the preparation is inexact */
} PreparedProgram;

static void
add_case(Builder *builder, const char *comment, const char *condition, const char *verdict)
{
	appendStringInfo(&builder->cases, "  -- %s\n  WHEN %s THEN %s\n", comment, condition, verdict);
}

static char *
has_rows(const Predicate *predicate)
{
	return psprintf("EXISTS (TABLE %s)", predicate->name);
}

static PreparedProgram
build_part(const Builder *builder, Encoding encoding)
{
	PreparedProgram part = {NULL};

	if (encoding == ENCODING_GROUND)
	{
		part.grounding = grounding_instances(
			builder->encoder, builder->goals,
			builder->variant.closed ? NEW_INSTANCES_NONE : NEW_INSTANCES_FLOOD, true);
		grounding_emit(part.grounding);
		part.envelope = part.grounding->envelope;
		part.program = &part.grounding->program;
		return part;
	}
	part.envelope =
		envelope_create(builder->encoder, builder->goals,
	                    encoding == ENCODING_FULL_ENVELOPE ? DEPTH_FULL : DEPTH_SHALLOW);
	part.program = envelope_program(part.envelope);
	part.decides = envelope_is_exact(part.envelope, part.program, builder->features);
	((Predicate *) linitial(part.program->outputs))->name = "candidate";
	return part;
}

static bool
fresh_value_is_taken(const Builder *builder, Predicate *clashes)
{
	Script *script = script_create(describe_predicate);

	if (clashes->rules == NIL)
		return false;
	script_add_program(script, &(Program){list_make1(clashes)});
	return sql_has_rows(builder->encoder->workspace,
	                    script_finish(script, psprintf("TABLE %s", clashes->name)));
}

/* With fresh values that are unused today, so that the statement has a verdict at least now. */
static PreparedProgram
prepare_part(const Builder *builder, Encoding encoding, Precision precision)
{
	for (int series = 0;; series++)
	{
		PreparedProgram part = build_part(builder, encoding);

		part.preparation = (Preparation){.precision = precision, .series = series};
		program_prepare(part.program, &part.preparation);
		part.preparation.clashes->name = "value_taken";
		if (series == FRESH_SERIES || !fresh_value_is_taken(builder, part.preparation.clashes))
			return part;
	}
}

/* Whether the program ends, with no more rows than its rules had before they were prepared. */
static Doubt *
why_part_is_inexact(const PreparedProgram *part)
{
	if (part->preparation.inexact)
		return doubt_make(HINT_CHECK, "An expression on the input of a new instance cannot be "
		                              "decided by trying a few values.");
	foreach_ptr (Stratum, stratum, stratify(part->program))
		if (stratum->recursive && stratum_invents(stratum))
			return doubt_make(HINT_CHECK,
			                  "The model's writes compute new values from their own results.");
	return NULL;
}

static void
add_part(Builder *builder, const PreparedProgram *part)
{
	Predicate *clashes = part->preparation.clashes;
	List *outputs = list_copy(part->program->outputs);

	hide_join_statistics(part->program);
	script_add_program(builder->script,
	                   &(Program){clashes->rules ? lappend(outputs, clashes) : outputs});
	if (clashes->rules != NIL)
		add_case(builder, "A new statement would pick another unused value.", has_rows(clashes),
		         "NULL");
}

static void
add_envelope(Builder *builder, const PreparedProgram *part, const char *comment)
{
	add_part(builder, part);
	add_case(builder, comment, psprintf("NOT %s", has_rows(linitial(part->program->outputs))),
	         "true");
}

/* The paper's encoding of positive fresh models: new instances can take all paths at once. */
static void
add_full_envelope(Builder *builder)
{
	PreparedProgram part = prepare_part(builder, ENCODING_FULL_ENVELOPE, PRECISION_FULL);
	StringInfoData running;

	if (why_part_is_inexact(&part) != NULL || !paths_are_exact(part.envelope))
		return;
	add_envelope(builder, &part, "Nothing changes even if every instance takes every path.");
	initStringInfo(&running);
	foreach_ptr (EncodedNet, encoded, builder->encoder->nets)
		appendStringInfo(&running, "%s%s", running.len > 0 ? "\nUNION ALL\n" : "",
		                 output_rule_sql(running_instances(encoded)));
	script_define(builder->script, "unfinished", "The instances that can still take a step.",
	              running.data);
	add_case(builder, "New instances can take every path, since there can be any number of them.",
	         "NOT EXISTS (TABLE unfinished)", "false");
}

static Doubt *
why_flood_is_inexact(Features features)
{
	if (features.negates_added_rows)
		return doubt_make(
			HINT_CLOSE, "A unique key lets one new instance keep out the row of another, which is "
						"negation, and so undecidable.");
	if (features.reads_new_ids)
		return doubt_make(
			HINT_CLOSE,
			"A rule reads the id of a new instance, so another cannot stand in for it.");
	return NULL;
}

static Doubt *
add_search(Builder *builder)
{
	Doubt *doubt = builder->variant.closed ? NULL : why_flood_is_inexact(builder->features);

	if (doubt != NULL)
		return doubt;

	PreparedProgram part = prepare_part(builder, ENCODING_GROUND, PRECISION_FULL);

	doubt = why_part_is_inexact(&part);
	if (doubt != NULL)
		return doubt;

	/* The search follows a running instance's path itself, but a new one's inputs come from it. */
	if (!builder->variant.closed && !paths_are_exact(part.envelope))
		return doubt_make(HINT_CLOSE,
		                  "The process has too many paths to choose a new instance's inputs by.");

	PreparedProgram shallow = prepare_part(builder, ENCODING_SHALLOW_ENVELOPE, PRECISION_COARSE);

	add_envelope(builder, &shallow,
	             "Nothing changes even if every row that a step asks for can be had.");
	if (!builder->variant.closed)
		add_full_envelope(builder);
	add_part(builder, &part);
	define_search(builder->script, define_ground_rules(builder->script, part.grounding),
	              !builder->features.negates_added_rows);
	add_case(builder, "No execution changes the result.",
	         "NOT EXISTS (SELECT FROM configuration WHERE reached)", "true");
	return NULL;
}

/* Whether all that preparing the part drops is tests that tell 1.0 from 1.00 in a new input. */
static bool
drops_only_identity_tests(PreparedProgram part)
{
	Preparation rest = {.precision = PRECISION_FULL};

	drop_identity_tests(part.program, &(Preparation){.precision = PRECISION_FULL});
	program_prepare(part.program, &rest);
	return !rest.inexact;
}

/* The candidates that remain with those tests kept, for a few values: each is a real change. */
static void
add_sample(Builder *builder)
{
	PreparedProgram sample = prepare_part(builder, ENCODING_SHALLOW_ENVELOPE, PRECISION_SAMPLE);

	sample.preparation.clashes->rules = NIL;
	add_part(builder, &sample);
	add_case(builder, "It may take a value that is equal to a stored one, but spelled otherwise.",
	         psprintf("NOT %s", has_rows(linitial(sample.program->outputs))), "NULL");
}

static Doubt *
add_encodings(Builder *builder)
{
	PreparedProgram unprepared = build_part(builder, ENCODING_SHALLOW_ENVELOPE);

	if (!unprepared.decides)
		return add_search(builder);

	PreparedProgram rowo = prepare_part(builder, ENCODING_SHALLOW_ENVELOPE, PRECISION_FULL);

	if (rowo.preparation.inexact && !drops_only_identity_tests(unprepared))
		return why_part_is_inexact(&rowo);
	add_envelope(builder, &rowo, "No instance can add, along one path, a row that matters.");
	if (rowo.preparation.inexact)
		add_sample(builder);
	return NULL;
}

static void
encode(Builder *builder, Slice *slice, Workspace *workspace, TimestampTz as_of, TimestampTz until)
{
	builder->encoder =
		encoder_with_failures(encoder_create(slice, workspace, TRUST_ALL, as_of, until, false));
	builder->variant = variant_of(builder->encoder);

	/* The statement tests this when it runs, rather than rely on today's rows. */
	foreach_ptr (EncodedNet, encoded, builder->encoder->nets)
		encoded->ids_unique = 1;
}

static Doubt *
why_variant_is_undecidable(Variant variant)
{
	if (variant.updating)
		return doubt_make(HINT_CHECK, "Stability is undecidable with updates, deletes or change "
		                              "rules, and the query depends on some.");
	if (!variant_is_decidable(variant))
		return doubt_make(HINT_CLOSE,
		                  "Stability is undecidable with new instances and negation on written "
		                  "tables, and the query depends on both.");
	return NULL;
}

static Doubt *
build(Builder *builder)
{
	Encoder *encoder = builder->encoder;
	Report *report = report_translate(encoder->translator, builder->query);

	foreach_ptr (Rule, goal, list_concat_copy(report->gains, report->alterations))
		builder->goals = lappend(builder->goals, rule_make(NIL, goal->atoms, goal->where));

	Envelope *envelope = envelope_create(encoder, builder->goals, DEPTH_FULL);
	Doubt *doubt = builder->variant.updating ? NULL : why_steps_are_inexact(envelope);

	doubt = doubt ? doubt : why_variant_is_undecidable(builder->variant);
	doubt = doubt ? doubt : why_report_is_inexact(report);
	doubt = doubt ? doubt : why_values_would_be_kept(encoder->slice, builder->query);
	if (doubt != NULL)
		return doubt;
	builder->features = features_of(envelope);
	builder->script = script_create(describe_predicate);
	initStringInfo(&builder->cases);
	define_assumptions(builder->script, encoder, builder->query);
	add_case(builder, "There is no verdict.", "EXISTS (TABLE broken_assumption)", "NULL");
	return add_encodings(builder);
}

static char *
time_text(TimestampTz time)
{
	int level = neutral_settings_begin();
	char *text = pstrdup(timestamptz_to_str(time));

	neutral_settings_end(level);
	return text;
}

/*
 * The planner adds up the cost of all CTEs, also of those that never run, and then has JIT compile
 * every expression, which can take a thousand times as long as running them. A statement cannot
 * turn that off. But no cost is counted for a correlated subquery in a VALUES list of several rows.
 */
static char *
statement_text(const Builder *builder, TimestampTz now)
{
	StringInfoData out;

	initStringInfo(&out);
	appendStringInfo(&out, "-- Variant: %s.\n", variant_name(builder->variant));
	if (!builder->variant.closed)
		appendStringInfo(&out, "-- New instances start from %s, until %s.\n",
		                 time_text(builder->encoder->as_of), time_text(builder->encoder->until));
	if (builder->encoder->slice->report->reads_clock)
		appendStringInfo(&out, "-- The query's clock is fixed at %s.\n", time_text(now));
	appendStringInfo(
		&out,
		"-- The VALUES list and each COALESCE(x) only steer the planner.\n"
		"SELECT stable FROM generate_series(1, 1) AS once, LATERAL (VALUES (0, NULL), (1, (\n"
		"%s\n))) AS verdict (number, stable) WHERE number = once\n",
		script_finish(builder->script, psprintf("SELECT CASE\n%s  ELSE false\nEND WHERE once = 1",
	                                            builder->cases.data)));
	return out.data;
}

char *
verdict_statement(Slice *slice, Workspace *workspace, TimestampTz as_of, TimestampTz until,
                  Doubt **refusal)
{
	TimestampTz now = GetCurrentTransactionStartTimestamp();
	Builder builder = {NULL};

	*refusal = slice->obstacle;
	if (*refusal != NULL)
		return NULL;
	if (slice->changing == NIL)
		return "-- No step changes what the query reads.\nSELECT true AS stable\n";
	builder.query = query_with_fixed_clock(slice, now);
	encode(&builder, slice, workspace, as_of, until);
	*refusal = build(&builder);
	return *refusal ? NULL : statement_text(&builder, now);
}
