/* The keys and constraints that a row must pass to enter a table or any of its partitions. */
#include "postgres.h"

#include "access/genam.h"
#include "access/relation.h"
#include "access/sysattr.h"
#include "catalog/index.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_inherits.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/defaults.h"
#include "catalog/partitions.h"
#include "catalog/table.h"
#include "common/compat.h"

/* The table itself, or a partition at any depth. */
typedef struct FamilyMember
{
	Relation rel;
	Relation root;
	const struct FamilyMember *parent; /* NULL for the table itself */
	bool has_invalid_key;              /* then its partitions may enforce keys that it does not */
} FamilyMember;

static Expr *
column_var(Relation rel, AttrNumber attnum)
{
	Form_pg_attribute column = TupleDescAttr(RelationGetDescr(rel), attnum - 1);

	return (Expr *) makeVar(1, attnum, column->atttypid, column->atttypmod, column->attcollation,
	                        0);
}

/* Which of the table's rows go to this member; NULL for all of them. */
static Expr *
member_bound(const FamilyMember *member)
{
	return member->parent ? partition_bound(member->rel, member->root) : NULL;
}

static Key *
index_key(const FamilyMember *member, Oid index_oid)
{
	Relation index = index_open(index_oid, AccessShareLock);
	IndexInfo *info = BuildIndexInfo(index);
	Key *key = palloc0(sizeof(Key));
	int expression = 0;

	key->is_exclusion = info->ii_ExclusionOps != NULL;
	key->is_primary = index->rd_index->indisprimary;
	key->nulls_collide = info->ii_NullsNotDistinct;
	if (!key->is_exclusion)
		BuildSpeculativeIndexInfo(index, info);
	for (int i = 0; i < info->ii_NumIndexKeyAttrs; i++)
	{
		AttrNumber attnum = info->ii_IndexAttrNumbers[i];

		key->expressions =
			lappend(key->expressions, attnum != 0 ? column_var(member->rel, attnum)
		                                          : list_nth(info->ii_Expressions, expression++));
		key->operators = lappend_oid(key->operators, key->is_exclusion ? info->ii_ExclusionOps[i]
		                                                               : info->ii_UniqueOps[i]);
		key->collations = lappend_oid(key->collations, index->rd_indcollation[i]);
	}
	index_close(index, NoLock);

	List *predicate = partition_translate(info->ii_Predicate, member->rel, member->root);

	predicate = list_concat(make_ands_implicit(member_bound(member)), predicate);
	key->predicate = predicate ? make_ands_explicit(predicate) : NULL;
	key->expressions = partition_translate(key->expressions, member->rel, member->root);
	return key;
}

static void
add_keys(Table *table, FamilyMember *member)
{
	bool inherits_keys = member->parent != NULL && !member->parent->has_invalid_key;

	foreach_oid (index, RelationGetIndexList(member->rel))
	{
		HeapTuple tuple = SearchSysCache1(INDEXRELID, ObjectIdGetDatum(index));

		if (!HeapTupleIsValid(tuple))
			continue; /* dropped concurrently */

		Form_pg_index form = (Form_pg_index) GETSTRUCT(tuple);
		bool is_key = form->indisunique || form->indisexclusion;
		bool is_valid = form->indisvalid;

		ReleaseSysCache(tuple);
		if (is_key && !is_valid)
			member->has_invalid_key = true;
		else if (is_key && !(inherits_keys && get_rel_relispartition(index)))
			table->keys = lappend(table->keys, index_key(member, index));
	}
}

static bool
parent_forbids_null(const FamilyMember *member, const char *column)
{
	if (member->parent == NULL)
		return false;

	Relation parent = member->parent->rel;
	AttrNumber attnum = get_attnum(RelationGetRelid(parent), column);

	return TupleDescAttr(RelationGetDescr(parent), attnum - 1)->attnotnull;
}

static List *
not_null_checks(const FamilyMember *member)
{
	TupleDesc desc = RelationGetDescr(member->rel);
	List *checks = NIL;

	for (int i = 0; i < desc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(desc, i);

		if (column->attisdropped || !column->attnotnull ||
		    parent_forbids_null(member, NameStr(column->attname)))
			continue;

		NullTest *test = makeNode(NullTest);

		test->arg = column_var(member->rel, column->attnum);
		test->nulltesttype = IS_NOT_NULL;
		test->location = -1;
		checks = lappend(checks, test);
	}
	return checks;
}

/* A check on tableoid means something else in each partition, so only the leaves supply it. */
static bool
reads_tableoid(const ConstrCheck *check)
{
	return strstr(check->ccbin, psprintf(":varattno %d ", TableOidAttributeNumber)) != NULL;
}

static bool
parent_supplies_check(const FamilyMember *member, const ConstrCheck *check)
{
	TupleConstr *inherited = member->parent ? RelationGetDescr(member->parent->rel)->constr : NULL;

	for (int i = 0; inherited != NULL && i < inherited->num_check; i++)
		if (strcmp(inherited->check[i].ccname, check->ccname) == 0)
			return compat_check_is_enforced(&inherited->check[i]) && !reads_tableoid(check);
	return false;
}

static List *
declared_checks(const FamilyMember *member)
{
	TupleConstr *constraints = RelationGetDescr(member->rel)->constr;
	bool is_leaf = member->rel->rd_rel->relkind != RELKIND_PARTITIONED_TABLE;
	List *checks = NIL;

	for (int i = 0; constraints != NULL && i < constraints->num_check; i++)
	{
		const ConstrCheck *check = &constraints->check[i];

		if (compat_check_is_enforced(check) && !parent_supplies_check(member, check) &&
		    (is_leaf || !reads_tableoid(check)))
			checks = lappend(checks, with_known_tableoid(stringToNode(check->ccbin),
			                                             RelationGetRelid(member->rel)));
	}
	return checks;
}

static void
add_checks(Table *table, const FamilyMember *member)
{
	/* PostgreSQL believes a foreign table's constraints, but refuses no row for them. */
	if (member->rel->rd_rel->relkind == RELKIND_FOREIGN_TABLE)
		return;

	List *checks = list_concat(not_null_checks(member), declared_checks(member));
	Expr *bound = checks ? member_bound(member) : NULL;

	checks = partition_translate(checks, member->rel, member->root);
	if (bound == NULL)
	{
		table->checks = list_concat(table->checks, checks);
		return;
	}

	/* A partition often keeps the copy of its bound that let it be attached without a scan. */
	if (!predicate_implied_by(checks, make_ands_implicit(bound), true))
		table->checks =
			lappend(table->checks,
		            make_orclause(list_make2(make_notclause(bound), make_ands_explicit(checks))));
}

static void
add_member(Table *table, FamilyMember *member)
{
	check_stack_depth();
	add_keys(table, member);
	add_checks(table, member);
	foreach_oid (child, partitions_of(member->rel))
	{
		FamilyMember partition = {.rel = try_relation_open(child, AccessShareLock),
		                          .root = member->root,
		                          .parent = member};

		CHECK_FOR_INTERRUPTS();
		if (partition.rel == NULL)
			continue;
		add_member(table, &partition);
		relation_close(partition.rel, NoLock);
	}
}

/* A key that references a partitioned table has an internal copy for each of its partitions. */
static bool
is_copy_for_referenced_partition(const ForeignKeyCacheInfo *info, List *siblings)
{
	Oid parent =
		GetSysCacheOid1(CONSTROID, Anum_pg_constraint_conparentid, ObjectIdGetDatum(info->conoid));

	if (!OidIsValid(parent))
		return false;
	foreach_node (ForeignKeyCacheInfo, sibling, siblings)
		if (sibling->conoid == parent)
			return true;
	return false;
}

static bool
constraint_is_validated(Oid constraint)
{
	HeapTuple row = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(constraint));

	return HeapTupleIsValid(row) && ((Form_pg_constraint) GETSTRUCT(row))->convalidated;
}

static List *
foreign_keys(Relation rel)
{
	List *infos = copyObject(RelationGetFKeyList(rel));
	List *keys = NIL;

	foreach_node (ForeignKeyCacheInfo, info, infos)
	{
		CHECK_FOR_INTERRUPTS();
		if (is_copy_for_referenced_partition(info, infos))
			continue;

		ForeignKey *key = palloc0(sizeof(ForeignKey));

		key->referenced = info->confrelid;
		key->is_validated = constraint_is_validated(info->conoid);
		for (int i = 0; i < info->nkeys; i++)
		{
			key->columns = lappend_int(key->columns, info->conkey[i]);
			key->referenced_columns = lappend_int(key->referenced_columns, info->confkey[i]);
		}
		keys = lappend(keys, key);
	}
	return keys;
}

Table *
table_describe(Oid relid)
{
	Relation rel = relation_open(relid, AccessShareLock);
	Table *table = palloc0(sizeof(Table));
	Expr *bound = partition_bound(rel, rel);

	table->relid = relid;
	table->desc = CreateTupleDescCopyConstr(RelationGetDescr(rel));
	table->partitioned = rel->rd_rel->relkind == RELKIND_PARTITIONED_TABLE;
	table->defaults = palloc(table->desc->natts * sizeof(Default));
	for (int i = 0; i < table->desc->natts; i++)
		table->defaults[i] = column_default(rel, i + 1);
	add_member(table, &(FamilyMember){.rel = rel, .root = rel});
	if (bound != NULL)
		table->checks = lappend(table->checks, bound);
	table->foreign_keys = foreign_keys(rel);
	relation_close(rel, NoLock);
	return table;
}

/* NIL unless the key is on plain columns that are never NULL, and holds for every row. */
static List *
non_null_key_columns(const Table *table, const Key *key)
{
	List *columns = NIL;

	foreach_ptr (Node, expression, key->predicate || key->is_exclusion ? NIL : key->expressions)
	{
		Var *column =
			(Var *) (IsA(expression, RelabelType) ? (Node *) ((RelabelType *) expression)->arg
		                                          : expression);

		if (!IsA(column, Var) || !compat_never_holds_null(table->desc, column->varattno - 1))
			return NIL;
		columns = lappend_int(columns, column->varattno);
	}
	return columns;
}

List *
table_row_key(const Table *table)
{
	List *best = NIL;

	/* The keys of an inheritance parent do not cover its children. */
	if (!table->partitioned && find_inheritance_children(table->relid, NoLock) != NIL)
		return NIL;
	foreach_ptr (Key, key, table->keys)
	{
		List *columns = non_null_key_columns(table, key);

		if (columns != NIL && (best == NIL || key->is_primary))
			best = columns;
	}
	return best;
}

Bitmapset *
table_with_generated(const Table *table, const Bitmapset *columns)
{
	Bitmapset *all = bms_copy(columns);

	for (int i = 0; i < table->desc->natts; i++)
		if (TupleDescAttr(table->desc, i)->attgenerated)
			foreach_node (Var, source, pull_var_clause((Node *) table->defaults[i].expression, 0))
				if (bms_is_member(Max(source->varattno, 0), columns))
					all = bms_add_member(all, i + 1);
	return all;
}
