/* Running and new instances as the variables of a rule. */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "encode/encoder.h"
#include "sqlgen/statement.h"

static ValueType
place_type(const Net *net)
{
	Form_pg_attribute place = TupleDescAttr(net->desc, net->place_column - 1);

	return column_value_type(
		&(Column){"", place->atttypid, place->atttypmod, place->attcollation, false});
}

static bool
is_integer_text(const char *name, Oid type)
{
	char *end;
	int64 number = strtoi64(name, &end, 10);
	int64 largest = type == INT2OID ? PG_INT16_MAX : type == INT4OID ? PG_INT32_MAX : PG_INT64_MAX;

	return strcmp(name, psprintf(INT64_FORMAT, number)) == 0 && number <= largest &&
	       number >= -largest - 1;
}

/* Whether the place is the text of some value of the type, as far as that can be told safely. */
static bool
type_has_place(Oid type, const char *name)
{
	if (type_is_enum(type))
		return strlen(name) < NAMEDATALEN &&
		       SearchSysCacheExists2(ENUMTYPOIDNAME, ObjectIdGetDatum(type), CStringGetDatum(name));
	return !type_is_integer(type) || is_integer_text(name, type);
}

/* NULL for a place that the column cannot hold. */
Expr *
place_value(const Net *net, int place)
{
	ValueType type = place_type(net);
	char *name = list_nth(net->places, place);
	Const *value = makeNullConst(type.type, type.typmod, type.collation);
	Oid input;
	Oid parameter;

	getTypeInputInfo(type.type, &input, &parameter);
	value->constisnull = !type_has_place(type.type, name);
	if (!value->constisnull)
		value->constvalue = OidInputFunctionCall(input, name, parameter, type.typmod);
	return (Expr *) value;
}

/* Places are compared as text. Where the type's own equality does the same, an index can help. */
Formula *
place_is_one_of(const Net *net, Expr *place, const Bitmapset *places)
{
	Oid type = term_base_type(place);
	bool native = type_is_enum(type) || type_is_integer(type);
	Expr *value = native ? term_relabel(place, type, -1)
	              : type == TEXTOID || type == VARCHAROID
	                  ? term_relabel(place, TEXTOID, -1)
	                  : term_from_sql("$1::text", list_make1(place));
	ArrayBuildState *values =
		initArrayResult(exprType((Node *) value), CurrentMemoryContext, false);
	ScalarArrayOpExpr *test = makeNode(ScalarArrayOpExpr);
	OpExpr *equality = (OpExpr *) term_equality(value, value);

	foreach_member (number, places)
	{
		char *name = list_nth(net->places, number);

		if (type_has_place(type, name))
			accumArrayResult(values,
			                 native ? ((Const *) place_value(net, number))->constvalue
			                        : CStringGetTextDatum(name),
			                 false, values->element_type, CurrentMemoryContext);
	}
	if (values->nelems == 0 || term_is_always_null(place))
		return formula_constant(false);
	test->opno = equality->opno;
	test->opfuncid = equality->opfuncid;
	test->useOr = true;
	test->inputcollid = equality->inputcollid;
	test->location = -1;
	test->args =
		list_make2(value, makeConst(get_array_type(values->element_type), -1,
	                                native ? InvalidOid : DEFAULT_COLLATION_OID, -1,
	                                makeArrayResult(values, CurrentMemoryContext), false, false));
	return formula_test((Expr *) test);
}

InstanceTerms *
instance_running(EncodedNet *encoded)
{
	InstanceTerms *instance = palloc(sizeof(InstanceTerms));
	Atom *row = atom_make(encoded->input->predicate, VERSION_NOW);

	*instance = (InstanceTerms){encoded, NULL, list_make1(row),
	                            list_truncate(atom_variables(row), encoded->net->desc->natts),
	                            formula_constant(true)};
	return instance;
}

Formula *
time_is_not_before(Expr *time, TimestampTz earliest)
{
	return formula_test(term_from_sql("$1 >= $2", list_make2(time, term_of_time(earliest))));
}

Formula *
start_time_is_allowed(const Encoder *encoder, const Process *process, Expr *time)
{
	return formula_and(
		formula_test(term_from_sql(
			"$1 >= $2", list_make2(time, start_time_lower_bound(process, encoder->as_of)))),
		formula_test(term_from_sql(
			"$1 < $2", list_make2(time, start_time_upper_bound(process, encoder->until)))));
}

/* NULL if the process has none. */
Expr *
instance_start_time(const InstanceTerms *instance)
{
	AttrNumber column = instance->starter->time_column;

	return column && instance->terms ? list_nth(instance->terms, column - 1) : NULL;
}

Formula *
id_is_unused(const EncodedNet *encoded, Expr *id)
{
	Atom *other = atom_make(encoded->input->predicate,
	                        encoded->constant_input ? VERSION_NOW : VERSION_CURRENT);
	Expr *equality = term_equality(term_variable(other, encoded->net->id_column), id);

	if (equality == NULL)
		return formula_not_null(id);
	return formula_and(formula_not_null(id),
	                   formula_not(formula_exists(list_make1(other), formula_test(equality))));
}

static Formula *
meets_table_constraints(const InstanceTerms *instance)
{
	Encoder *encoder = instance->encoded->encoder;
	Oid relid = instance->encoded->net->relid;
	List *row = list_copy(instance->terms);

	if (!encoder->realistic || get_rel_relkind(relid) == RELKIND_VIEW)
		return formula_constant(true);
	lfirst(list_nth_cell(row, instance->encoded->net->place_column - 1)) =
		place_value(instance->encoded->net, instance->starter->start);

	Table *table = table_describe(relid);
	List *met = references_met(encoder, table, row, NULL);

	foreach_ptr (Expr, check, table->checks)
		met = lappend(met, translate_row_check(encoder->translator, check, row));
	return formula_resolve_unknown(formula_all(met), true);
}

/* Each input that matters is a free variable. The others are unknown, and nothing reads them. */
InstanceTerms *
instance_new(EncodedNet *encoded, Process *starter, const Bitmapset *more_inputs)
{
	Net *net = encoded->net;
	InstanceTerms *instance = palloc0(sizeof(InstanceTerms));
	Bitmapset *inputs =
		bms_add_member(bms_union(encoded->inputs, more_inputs), starter->time_column);
	List *constraints = NIL;

	Assert(net->desc->natts > 0);
	*instance = (InstanceTerms){.encoded = encoded, .starter = starter};
	for (int i = 0; i < net->desc->natts; i++)
	{
		Column column = encoded->input->predicate->columns[i];
		Expr *term = term_variable(encoded->input, i + 1);

		column.not_null = TupleDescAttr(net->desc, i)->attnotnull;
		if (i + 1 == net->place_column)
			term = term_null_like(term);
		else if (term != NULL && !bms_is_member(i + 1, inputs))
			term = term_unknown(term, 0);
		else if (term != NULL)
		{
			instance->atoms = lappend(instance->atoms, atom_any(column));
			term = term_variable(llast(instance->atoms), 1);
			constraints = lappend(
				constraints, translate_domain(encoded->encoder->translator, column.type, term));
		}
		instance->terms = lappend(instance->terms, term);
	}
	if (starter->time_column != InvalidAttrNumber)
		constraints =
			lcons(start_time_is_allowed(encoded->encoder, starter, instance_start_time(instance)),
		          constraints);
	if (bms_is_member(net->id_column, inputs))
		constraints = lappend(constraints,
		                      id_is_unused(encoded, list_nth(instance->terms, net->id_column - 1)));
	instance->exists = formula_all(lappend(constraints, meets_table_constraints(instance)));
	return instance;
}

/* For a net whose steps look their input up, and so have it in their rules. */
InstanceTerms *
instance_in_rules(EncodedNet *encoded, Process *starter)
{
	InstanceTerms *instance = palloc(sizeof(InstanceTerms));

	*instance = (InstanceTerms){encoded, starter, NIL, NIL, formula_constant(true)};
	return instance;
}

Bitmapset *
inputs_mentioned(const EncodedNet *encoded, const Rule *rule)
{
	Bitmapset *inputs = NULL;

	foreach_ptr (Expr, variable,
	             term_variables((Expr *) list_concat(formula_tests(rule->where), rule->head)))
		if (term_column_in(variable, encoded->input) > 0)
			inputs = bms_add_member(inputs, term_column_in(variable, encoded->input));
	return inputs;
}

Expr *
id_as_text(const Net *net, List *row)
{
	return term_from_sql("$1::text", list_make1(list_nth(row, net->id_column - 1)));
}

Expr *
instance_id(const InstanceTerms *instance)
{
	return id_as_text(instance->encoded->net, instance->terms);
}

List *
instance_bindings(const InstanceTerms *instance)
{
	return list_make1(binding_make(instance->encoded->input, instance->terms, NULL));
}

List *
encoded_starters(const EncodedNet *encoded)
{
	List *starters = NIL;

	foreach_ptr (Process, process, encoded->net->processes)
		if (!process->closed)
			starters = lappend(starters, process);
	return starters;
}

static bool
id_is_a_key(const Net *net)
{
	char kind = get_rel_relkind(net->relid);

	if (kind != RELKIND_RELATION && kind != RELKIND_PARTITIONED_TABLE)
		return false;

	Table *table = table_describe(net->relid);

	foreach_ptr (Key, key, table->keys)
		if (list_length(key->expressions) == 1 && !key->nulls_collide &&
		    key_rules_out_copies(table, key) &&
		    ((Var *) term_strip_relabel(linitial(key->expressions)))->varattno == net->id_column)
			return true;
	return false;
}

/* Telling instances apart by id proves nothing if two share one. Without a key, the rows are read.
 */
bool
encoded_ids_are_unique(EncodedNet *encoded)
{
	Net *net = encoded->net;

	if (encoded->ids_unique == 0)
	{
		const char *id =
			quote_identifier(NameStr(TupleDescAttr(net->desc, net->id_column - 1)->attname));
		char *repeated =
			psprintf("SELECT FROM %s GROUP BY %s::text HAVING count(*) > 1 OR %s::text IS NULL",
		             relation_sql_name(net->relid), id, id);

		encoded->ids_unique =
			id_is_a_key(net) || !sql_has_rows(encoded->encoder->workspace, repeated) ? 1 : -1;
	}
	return encoded->ids_unique > 0;
}
