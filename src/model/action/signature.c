/* The columns that a rule names, with their types, in words that survive a dump and restore. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/sysattr.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "parser/parse_type.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "common/compat.h"
#include "model/action/input.h"
#include "model/action/signature.h"

typedef struct Collection
{
	const Net *net;
	List *signature;
} Collection;

bool
signature_contains(List *signature, const char *column)
{
	foreach_ptr (char, present, signature)
		if (strcmp(present, column) == 0)
			return true;
	return false;
}

/* Nothing parses this, and quote_identifier would follow a setting and each version's keywords. */
static const char *
plain_name(const char *name)
{
	return strpbrk(name, ". ") ? psprintf("\"%s\"", name) : name;
}

static char *
type_words(Oid type, int32 typmod)
{
	Oid element = get_element_type(type);

	if (OidIsValid(element) && get_array_type(element) == type)
		return psprintf("%s[]", type_words(element, typmod));

	Type tuple = typeidType(type);
	Form_pg_type form = (Form_pg_type) GETSTRUCT(tuple);
	StringInfoData words;

	initStringInfo(&words);
	if (form->typnamespace != PG_CATALOG_NAMESPACE)
		appendStringInfo(&words, "%s.", plain_name(get_namespace_name(form->typnamespace)));
	appendStringInfoString(&words, plain_name(NameStr(form->typname)));
	if (typmod >= 0 && OidIsValid(form->typmodout))
		appendStringInfoString(
			&words, DatumGetCString(OidFunctionCall1(form->typmodout, Int32GetDatum(typmod))));
	ReleaseSysCache(tuple);
	return words.data;
}

static void
add_column(Collection *collection, const char *prefix, Oid relid, AttrNumber column)
{
	Oid type, collation;
	int32 typmod;

	if (column <= 0)
		return;
	get_atttypetypmodcoll(relid, column, &type, &typmod, &collation);

	char *words = psprintf("%s.%s %s", prefix, plain_name(get_attname(relid, column, false)),
	                       type_words(type, typmod));

	if (!signature_contains(collection->signature, words))
		collection->signature = lappend(collection->signature, words);
}

static void
add_relation(Collection *collection, Query *query, RangeTblEntry *rte)
{
	char *name = psprintf("%s.%s", plain_name(get_namespace_name(get_rel_namespace(rte->relid))),
	                      plain_name(get_rel_name(rte->relid)));
	Bitmapset *columns = compat_named_columns(query, rte);
	List *assignments = query->onConflict ? query->onConflict->onConflictSet : query->targetList;
	bool is_target =
		query->resultRelation > 0 && rte == rt_fetch(query->resultRelation, query->rtable);

	foreach_member (member, columns)
		add_column(collection, name, rte->relid, member + FirstLowInvalidHeapAttributeNumber);
	foreach_node (TargetEntry, assignment, is_target ? assignments : NIL)
		add_column(collection, name, rte->relid, assignment->resno);
}

static void
add_parameter(Collection *collection, const Param *param)
{
	AttrNumber column;
	const char *variable = input_variable(collection->net, param, &column);

	if (variable != NULL)
		add_column(collection, variable, collection->net->relid, column);
}

static bool
collect(Node *node, void *context)
{
	Collection *collection = context;

	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	if (is_input(node))
		add_parameter(collection, (Param *) node);
	if (!IsA(node, Query))
		return expression_tree_walker(node, collect, context);
	foreach_node (RangeTblEntry, rte, ((Query *) node)->rtable)
		if (rte->rtekind == RTE_RELATION)
			add_relation(collection, (Query *) node, rte);
	return query_tree_walker((Query *) node, collect, context, 0);
}

List *
signature_extend(List *signature, const Net *net, List *queries)
{
	Collection collection = {net, signature};

	collect((Node *) queries, &collection);
	return collection.signature;
}
