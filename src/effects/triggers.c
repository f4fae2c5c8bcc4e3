/* What triggers and rewrite rules may do behind the model's back. */
#include "postgres.h"

#include "access/relation.h"
#include "access/sysattr.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_rewrite.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteDefine.h"
#include "rewrite/rewriteHandler.h"
#include "rewrite/rowsecurity.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "catalog/parse.h"
#include "catalog/partitions.h"
#include "catalog/table.h"
#include "common/compat.h"
#include "effects/builtins.h"
#include "effects/functions.h"
#include "effects/trigger_functions.h"
#include "effects/triggers.h"

typedef struct TriggerSearch
{
	Relation root;
	CmdType event;
	const Bitmapset *set; /* the columns that an UPDATE sets, if known */
	SideEffects effects;
	List *cascades;        /* OIDs of the foreign keys that pass an UPDATE on to their tables */
	List *known_functions; /* since every partition repeats its parent's triggers */
} TriggerSearch;

static SideEffects effects_within(Oid relid, CmdType event, const Bitmapset *set, List *open_views);

static const TriggerEffects *
effects_of(TriggerSearch *search, Oid function)
{
	foreach_ptr (TriggerEffects, known, search->known_functions)
		if (known->function == function)
			return known;

	TriggerEffects *effects = trigger_effects(function);

	search->known_functions = lappend(search->known_functions, effects);
	return effects;
}

static void
blame(TriggerSearch *search, Reach reach, const char *kind, const char *name, Relation rel)
{
	if (reach <= search->effects.reach)
		return;
	search->effects.reach = reach;
	search->effects.culprit = psprintf("%s \"%s\" on %s %s", kind, name,
	                                   rel->rd_rel->relkind == RELKIND_VIEW ? "view" : "table",
	                                   relation_label(RelationGetRelid(rel)));
}

static void
alter_column(TriggerSearch *search, const char *name)
{
	AttrNumber attnum = get_attnum(RelationGetRelid(search->root), name);

	if (attnum > 0)
		search->effects.columns = bms_add_member(search->effects.columns, attnum);
}

static void
alter_every_column(TriggerSearch *search)
{
	TupleDesc desc = RelationGetDescr(search->root);

	for (int i = 0; i < desc->natts; i++)
		if (!TupleDescAttr(desc, i)->attisdropped)
			search->effects.columns = bms_add_member(search->effects.columns, i + 1);
}

/* A trigger for replicas only counts too: the writers' session_replication_role is unknown. */
static bool
may_fire(const TriggerSearch *search, Relation rel, const Trigger *trigger)
{
	bool for_row = TRIGGER_FOR_ROW(trigger->tgtype);

	if (trigger->tgenabled == TRIGGER_DISABLED || (!for_row && rel != search->root))
		return false;
	if (search->event == CMD_INSERT)
		return TRIGGER_FOR_INSERT(trigger->tgtype);
	if (search->event == CMD_DELETE)
		return TRIGGER_FOR_DELETE(trigger->tgtype);

	/* An update that moves a row to another partition deletes and inserts it. */
	return TRIGGER_FOR_UPDATE(trigger->tgtype) ||
	       (for_row && rel != search->root && rel->rd_rel->relispartition &&
	        (TRIGGER_FOR_INSERT(trigger->tgtype) || TRIGGER_FOR_DELETE(trigger->tgtype)));
}

static Oid
referenced_table(Oid constraint, Oid *parent)
{
	HeapTuple row = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(constraint));

	*parent = row ? ((Form_pg_constraint) GETSTRUCT(row))->conparentid : InvalidOid;
	return row ? ((Form_pg_constraint) GETSTRUCT(row))->confrelid : InvalidOid;
}

/*
 * Whether the foreign key's action on a DELETE is one of table_cascades of the root. A key that
 * refers to a partitioned table has a copy for each partition, which points to its parent.
 */
static bool
is_modelled_cascade(const TriggerSearch *search, const Trigger *trigger)
{
	if (trigger->tgfoid == F_RI_FKEY_SETDEFAULT_DEL ||
	    trigger->tgenabled == TRIGGER_FIRES_ON_REPLICA)
		return false;
	for (Oid constraint = trigger->tgconstraint; OidIsValid(constraint);)
		if (referenced_table(constraint, &constraint) == RelationGetRelid(search->root))
			return true;
	return false;
}

static bool
acts_on_delete(const Trigger *trigger)
{
	return trigger->tgfoid == F_RI_FKEY_CASCADE_DEL || trigger->tgfoid == F_RI_FKEY_SETNULL_DEL ||
	       trigger->tgfoid == F_RI_FKEY_SETDEFAULT_DEL;
}

static void
add_trigger(TriggerSearch *search, Relation rel, const Trigger *trigger)
{
	const TriggerEffects *effects = effects_of(search, trigger->tgfoid);
	Reach reach = effects->reach;

	if (trigger->tgfoid == F_RI_FKEY_CASCADE_UPD || trigger->tgfoid == F_RI_FKEY_SETNULL_UPD ||
	    trigger->tgfoid == F_RI_FKEY_SETDEFAULT_UPD)
		search->cascades = lappend_oid(search->cascades, trigger->tgconstraint);
	if (search->event == CMD_DELETE && acts_on_delete(trigger) &&
	    !is_modelled_cascade(search, trigger))
		blame(search, REACHES_ANYTHING, "the cascade of foreign key",
		      get_constraint_name(trigger->tgconstraint), rel);
	if (search->event != CMD_DELETE && TRIGGER_FOR_ROW(trigger->tgtype) &&
	    TRIGGER_FOR_BEFORE(trigger->tgtype))
	{
		if (effects->column_argument != NO_ARGUMENT && effects->column_argument < trigger->tgnargs)
		{
			reach = Max(reach, REACHES_OWN_ROW);
			alter_column(search, trigger->tgargs[effects->column_argument]);
		}
		foreach_ptr (char, field, effects->fields)
			alter_column(search, field);
		if (effects->any_field)
			alter_every_column(search);
	}
	search->effects.may_refuse |=
		effects->may_raise ||
		(TRIGGER_FOR_ROW(trigger->tgtype) && TRIGGER_FOR_BEFORE(trigger->tgtype) &&
	     !(search->event == CMD_DELETE ? effects->returns_old : effects->returns_new));
	if (TRIGGER_FOR_INSTEAD(trigger->tgtype) ||
	    (trigger->tgqual != NULL && expression_may_write(stringToNode(trigger->tgqual))))
		reach = REACHES_ANYTHING;
	blame(search, reach, "trigger", trigger->tgname, rel);
}

/* A generated column follows an altered one, and a partition may generate it in its own way. */
static void
add_generated_columns(TriggerSearch *search, Relation rel)
{
	TupleDesc desc = RelationGetDescr(rel);

	for (int i = 0; i < desc->natts; i++)
	{
		const char *name = NameStr(TupleDescAttr(desc, i)->attname);

		if (TupleDescAttr(desc, i)->attisdropped || !TupleDescAttr(desc, i)->attgenerated ||
		    (rel != search->root && !rel->rd_rel->relispartition))
			continue;

		AttrNumber attnum = get_attnum(RelationGetRelid(search->root), name);
		Node *formula = partition_translate(build_column_default(rel, i + 1), rel, search->root);
		Bitmapset *inputs = NULL;

		if (!equal(formula, build_column_default(search->root, attnum)))
		{
			blame(search, REACHES_OWN_ROW, "generated column", name, rel);
			alter_column(search, name);
		}
		pull_varattnos(formula, 1, &inputs);
		foreach_member (input, inputs)
			if (input + FirstLowInvalidHeapAttributeNumber > 0 &&
			    bms_is_member(input + FirstLowInvalidHeapAttributeNumber, search->effects.columns))
				alter_column(search, name);
	}
}

static void
add_checks(TriggerSearch *search, Relation rel)
{
	TupleConstr *constraints = RelationGetDescr(rel)->constr;

	for (int i = 0; constraints != NULL && i < constraints->num_check; i++)
		if (expression_may_write(stringToNode(constraints->check[i].ccbin)))
			blame(search, REACHES_ANYTHING, "constraint", constraints->check[i].ccname, rel);
}

/* An INSERT is routed to partitions. An UPDATE or DELETE reaches inheritance children as well. */
static void
add_relation(TriggerSearch *search, Relation rel)
{
	/* Catalog lookups may rebuild the relation's own copy. */
	TriggerDesc *triggers = CopyTriggerDesc(rel->trigdesc);

	check_stack_depth();
	for (int i = 0; triggers != NULL && i < triggers->numtriggers; i++)
		if (may_fire(search, rel, &triggers->triggers[i]))
			add_trigger(search, rel, &triggers->triggers[i]);

	List *children = search->event == CMD_INSERT || rel->rd_rel->relkind != RELKIND_RELATION
	                     ? partitions_of(rel)
	                     : find_inheritance_children(RelationGetRelid(rel), NoLock);

	foreach_oid (oid, children)
	{
		Relation child = try_relation_open(oid, AccessShareLock);

		CHECK_FOR_INTERRUPTS();
		if (child == NULL)
			continue;
		add_relation(search, child);
		relation_close(child, NoLock);
	}
	if (search->event == CMD_DELETE)
		return;
	add_checks(search, rel);
	add_generated_columns(search, rel);
}

static const char *
rule_name(Oid rule)
{
	Relation catalog = relation_open(RewriteRelationId, AccessShareLock);
	HeapTuple row = get_catalog_object_by_oid(catalog, Anum_pg_rewrite_oid, rule);

	relation_close(catalog, AccessShareLock);
	if (!HeapTupleIsValid(row))
		elog(ERROR, "could not find rule %u", rule);
	return NameStr(((Form_pg_rewrite) GETSTRUCT(row))->rulename);
}

static void
add_rules(TriggerSearch *search)
{
	RuleLock *rules = search->root->rd_rules;

	for (int i = 0; rules != NULL && i < rules->numLocks; i++)
		if (rules->rules[i]->event == search->event && rules->rules[i]->enabled != RULE_DISABLED)
		{
			blame(search, REACHES_ANYTHING, "rule", rule_name(rules->rules[i]->ruleId),
			      search->root);
			return;
		}
}

static void
add_policies(TriggerSearch *search)
{
	RowSecurityDesc *security = search->root->rd_rsdesc;
	List *policies = NIL;

	/* Catalog lookups may rebuild the relation's own copy. */
	foreach_ptr (RowSecurityPolicy, policy, security ? security->policies : NIL)
		policies = lappend(policies, list_make3(makeString(pstrdup(policy->policy_name)),
		                                        copyObject(policy->qual),
		                                        copyObject(policy->with_check_qual)));
	foreach_ptr (List, policy, policies)
		if (expression_may_write((Node *) list_copy_tail(policy, 1)))
			blame(search, REACHES_ANYTHING, "policy", strVal(linitial(policy)), search->root);
}

static void
add_defaults(TriggerSearch *search)
{
	TupleDesc desc = RelationGetDescr(search->root);

	for (int i = 0; search->event == CMD_INSERT && i < desc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(desc, i);

		if (column->attisdropped || (!column->atthasdef && is_builtin(column->atttypid)))
			continue;
		if (expression_may_write(build_column_default(search->root, i + 1)))
			blame(search, REACHES_ANYTHING, "the default of column", NameStr(column->attname),
			      search->root);
		if (expression_may_write((Node *) domain_checks(column->atttypid)))
			blame(search, REACHES_ANYTHING, "the domain of column", NameStr(column->attname),
			      search->root);
	}
}

static bool
may_be_set(const TriggerSearch *search, Oid relid, AttrNumber column)
{
	AttrNumber namesake =
		get_attnum(RelationGetRelid(search->root), get_attname(relid, column, false));

	return get_attgenerated(relid, column) || bms_is_member(namesake, search->set) ||
	       bms_is_member(namesake, search->effects.columns);
}

static void
add_cascade(TriggerSearch *search, Oid constraint)
{
	HeapTuple row = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(constraint));
	AttrNumber referencing[INDEX_MAX_KEYS];
	AttrNumber referenced[INDEX_MAX_KEYS];
	int count;

	if (!HeapTupleIsValid(row))
		return; /* dropped concurrently */

	Form_pg_constraint key = (Form_pg_constraint) GETSTRUCT(row);

	DeconstructFkConstraintRow(row, &count, referencing, referenced, NULL, NULL, NULL, NULL, NULL);
	for (int i = 0; i < count; i++)
		if (may_be_set(search, key->confrelid, referenced[i]))
			blame(search, REACHES_ANYTHING, "the cascade of foreign key", NameStr(key->conname),
			      search->root);
}

/* Only a plain column of a relation is known not to follow some other column. */
static bool
may_follow(Query *definition, Expr *output, Oid base, Bitmapset *altered)
{
	Var *var = (Var *) output;
	RangeTblEntry *rte = IsA(output, Var) ? list_nth(definition->rtable, var->varno - 1) : NULL;

	if (rte == NULL || rte->rtekind != RTE_RELATION || var->varattno <= 0)
		return !bms_is_empty(altered);
	return rte->relid == base && bms_is_member(var->varattno, altered);
}

/* The columns of the base that are set by setting these of the view. */
static Bitmapset *
columns_set_below(Query *definition, const Bitmapset *set, Oid base)
{
	Bitmapset *below = NULL;

	foreach_node (TargetEntry, output, definition->targetList)
		if (bms_is_member(output->resno, set) && output->resorigtbl == base &&
		    output->resorigcol > 0)
			below = bms_add_member(below, output->resorigcol);
	return below;
}

/* A view changes by a change to one of the relations beneath it, whose triggers then fire. */
static void
add_view_bases(TriggerSearch *search, List *open_views)
{
	Query *definition = view_definition(RelationGetRelid(search->root));
	List *bases = relations_named((Node *) definition);

	open_views = lappend_oid(list_copy(open_views), RelationGetRelid(search->root));
	foreach_oid (base, list_difference_oid(bases, open_views))
	{
		SideEffects below = effects_within(
			base, search->event, columns_set_below(definition, search->set, base), open_views);

		search->effects.may_refuse |= below.may_refuse;
		if (below.reach > search->effects.reach)
		{
			search->effects.reach = below.reach;
			search->effects.culprit = below.culprit;
		}
		foreach_node (TargetEntry, output, definition->targetList)
			if (!output->resjunk && may_follow(definition, output->expr, base, below.columns))
				search->effects.columns = bms_add_member(search->effects.columns, output->resno);
	}
}

static SideEffects
effects_within(Oid relid, CmdType event, const Bitmapset *set, List *open_views)
{
	TriggerSearch search = {
		.root = relation_open(relid, AccessShareLock), .event = event, .set = set};

	add_relation(&search, search.root);
	foreach_oid (constraint, set ? search.cascades : NIL)
		add_cascade(&search, constraint);
	add_rules(&search);
	add_policies(&search);
	add_defaults(&search);
	if (search.root->rd_rel->relkind == RELKIND_VIEW)
		add_view_bases(&search, open_views);
	relation_close(search.root, NoLock);
	return search.effects;
}

SideEffects
side_effects_of(Oid relid, CmdType event)
{
	return effects_within(relid, event, NULL, NIL);
}

SideEffects
side_effects_of_setting(Oid relid, const Bitmapset *columns)
{
	return effects_within(relid, CMD_UPDATE, columns, NIL);
}
