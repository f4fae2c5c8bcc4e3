/*
 * Shared by the files of the front end.
 *
 * A query level translates to branches. Together the unchanged ones describe its rows in any one
 * state. The changed ones describe, in terms of today and the end of an execution, at least every
 * row whose number of copies differs between the two.
 */
#ifndef MDBP_DELTA_SCOPE_H
#define MDBP_DELTA_SCOPE_H

#include "datalog/comparison.h"
#include "delta/translate.h"

typedef enum Change
{
	CHANGE_NONE,
	CHANGE_GAINED, /* made of rows that are there at the end, and not all there today */
	CHANGE_LOST,   /* the opposite: it takes a copy away from the rows that there would be */
	CHANGE_EITHER  /* made of rows that are there at one time or the other */
} Change;

/* A condition under which the aggregate with this label certainly changes its value. */
typedef struct Proof
{
	int label;
	Formula *condition;
} Proof;

typedef struct Branch
{
	List *atoms;
	Formula *where;
	Change change;
	List *columns; /* while in a FROM clause: by range table index - 1, a list of terms or NIL */
	List *outputs;
	const Atom *updated; /* the changed row, while an update of it may yet turn out to be unseen */
	bool departs;        /* rows may vanish or merge, in a way that the unchanged branches hide */
	bool redundant;      /* the other changed branches cover it, but it says which row is touched */
	List *proofs;
} Branch;

/* What holds for the whole of a report's translation. */
typedef struct ReportContext
{
	bool marks_rows;     /* only today's rows are asked about, each by itself */
	bool from_any_state; /* "today" will be read as any earlier state, which rules out summaries */
	List *summaries;     /* see Report */
} ReportContext;

typedef struct Scope
{
	Translator *translator;
	ReportContext *report; /* NULL in a rule */
	const struct Scope *parent;
	Query *query;
	const Branch *branch; /* gives the Vars of this level their terms */
	bool want_changes;
	bool in_rule;
	List *inputs;     /* the terms for parameters */
	List *aggregates; /* this level's Aggrefs, labelled from first_label on */
	int first_label;
	const Aggref *known_aggregate; /* the one among them, if any, that has a term */
	Expr *known_value;
	List *kept_keys; /* with grouping sets, the expressions grouped by, and those that are NULL */
	List *nulled_keys;
	const CommonTableExpr *recursing; /* whose definition is the level below */
} Scope;

/* branch.c */
extern Branch *branch_start(const Branch *bindings);
extern Branch *branch_and(const Branch *branch, Formula *formula);
extern Branch *branch_with_outputs(const Branch *branch, List *outputs);
extern Branch *branch_join(const Branch *a, const Branch *b);
extern Branch *branch_bind(const Branch *branch, int rtindex, List *terms);
extern Branch *branch_today(const Branch *branch);
extern Branch *branch_settle(const Scope *scope, const Branch *branch, List *observed);
extern Branch *branch_observe(const Scope *scope, const Branch *branch, List *observed);
extern List *branches_with(List *branches, bool changed);
extern Formula *branches_exist(List *branches);
extern bool branches_keep_rows(const Scope *scope, List *branches);
extern bool branches_are_signed(List *branches);
extern bool branches_are_monotone(const Scope *scope, List *branches);
extern Formula *branches_have_today(List *branches, List *terms);
extern List *null_columns(void);
extern Scope scope_on(const Scope *scope, const Branch *branch);

/* block.c */
extern List *block_branches(const Scope *parent, Query *query, bool want_changes);
extern List *remove_duplicates(const Scope *scope, List *branches);
extern Expr *grouping_term(Expr *term);

/* from.c, item.c, setop.c, group.c */
extern List *from_branches(const Scope *scope, Node *join_tree, const Branch *bindings);
extern List *item_branches(const Scope *scope, RangeTblEntry *rte);
extern List *setop_branches(const Scope *scope, Node *node);
extern List *group_branches(const Scope *scope, List *members);
extern List *target_terms(const Scope *scope);

/* The rows that a changed row can affect under a window, DISTINCT ON or LIMIT. */
typedef struct AffectedRows
{
	List *partition; /* SortGroupClause: they agree with it on these */
	List *order;     /* and sort at or after it by these */
	bool reversed;   /* or else at or before it */

	/*
	 * If it reaches only so many rows back: a summary of the level's rows, each followed by the
	 * first sort key of the row that many after it.
	 */
	Predicate *look_ahead;
} AffectedRows;

/* window.c */
extern List *apply_windows(const Scope *scope, List *branches);

/* order.c. If the step also drops rows, which ones is not known. */
extern List *spread_changes(const Scope *scope, List *branches, List *reaches, bool drops_rows);
extern List *apply_distinct_on(const Scope *scope, List *branches);
extern List *apply_limit(const Scope *scope, List *branches);

/* limit.c */
extern List *drop_rows_beyond_limit(const Scope *scope, List *branches);

/* value.c */
extern Expr *value_of(const Scope *scope, Expr *expression);
extern Expr *value_today(const Scope *scope, Expr *expression);

/* shippable.c */
extern bool tree_changes(const Scope *scope, Node *tree);
extern bool tree_is_shippable(const Scope *scope, Node *tree, bool even_if_changing);
extern bool calls_are_trusted(const Scope *scope, Node *node);
extern bool query_stands_alone(Query *query);
extern bool query_is_self_contained(Query *query); /* nor does it read an outer CTE */
extern const Scope *scope_up(const Scope *scope, int levels);
extern CommonTableExpr *scope_cte(const Scope *owner, const char *name);

/* standalone.c */
extern char *standalone_sql(const Scope *scope, Query *query, bool even_if_changing);
extern Atom *summary_atom(const Scope *scope, Query *query);
extern Query *query_of_item(const RangeTblEntry *rte, List *shapes);
extern Query *query_of_recursion(const Scope *owner, CommonTableExpr *cte,
                                 const RangeTblEntry *rte);
extern void cte_becomes_subquery(RangeTblEntry *rte, Query *definition);
extern List *shapes_of(List *types, List *typmods, List *collations);

/* unused.c */
extern Bitmapset *columns_used(Query *reader, const RangeTblEntry *rte);
extern Query *without_unused_aggregates(Query *subquery, Query *reader, const RangeTblEntry *rte);

/* truth.c */
extern Formula *truth_of(const Scope *scope, Expr *expression, bool value);
extern Formula *truth_of_term(Expr *term, bool value);
extern Formula *truth_two_valued(Formula *when_true, bool value);

/* sublink.c */
extern Formula *truth_of_subquery(const Scope *scope, const SubLink *link, bool value);
extern Formula *truth_of_comparison(const Scope *scope, Expr *test, const Comparison *comparison,
                                    bool value);
extern SubLink *as_scalar_subquery(Node *node);
extern Formula *sublink_match(const Scope *scope, const SubLink *link, const Branch *row,
                              bool value);
extern List *sublink_branches(const Scope *scope, const SubLink *link, bool want_changes);

/* filter.c */
extern List *apply_filter(const Scope *outer, const Branch *branch, Node *quals);
extern List *sublink_changes(const Scope *scope, Node *expressions);

#endif
