/* Single rows: copying them, computing on them and converting their values. */
#ifndef MDBP_SIMULATE_ROW_H
#define MDBP_SIMULATE_ROW_H

#include "access/tupdesc.h"
#include "nodes/params.h"
#include "nodes/primnodes.h"

#include "datalog/domain/values.h"

/* By attribute number - 1. */
typedef struct Row
{
	Datum *values;
	bool *nulls;
} Row;

extern Row row_of_nulls(int width);

/* A copy that depends on no other memory and on no TOAST table. */
extern Row row_copy(TupleDesc desc, Row row);

/* The columns in which two rows are not stored alike. */
extern Bitmapset *row_differences(TupleDesc desc, Row a, Row b);

/* The same values in arrays of their own. */
extern Row row_duplicate(Row row, int width);

/* An expression over a row (varno 1). It is compiled on first use, which may raise an error. */
typedef struct Calculation Calculation;

extern Calculation *calculation_make(Expr *expression, TupleDesc desc);
extern Datum calculation_value(Calculation *calculation, Row row, bool *isnull);
extern bool calculation_holds(Calculation *calculation, Row row, bool if_null);

/* For an expression with parameters, and no Var unless it was made with a descriptor. */
extern Datum calculation_with(Calculation *calculation, Row row, ParamListInfo parameters,
                              bool *isnull);

extern Expr *time_parameter(int number);
extern Const *column_as_const(TupleDesc desc, Row row, AttrNumber column);
extern Var *column_var(TupleDesc desc, AttrNumber column);
extern ValueType column_base_type(TupleDesc desc, AttrNumber column);
extern Bitmapset *column_set(List *columns);
extern Bitmapset *columns_in(Node *expression, TupleDesc desc);

/* These raise an error unless the column's type, domain included, can hold the value. */
extern Datum column_from_const(TupleDesc desc, AttrNumber column, const Const *value);
extern Datum column_from_text(TupleDesc desc, AttrNumber column, const char *text);

/* A value of the column that is not NULL, cast to text. */
extern char *column_as_text(TupleDesc desc, AttrNumber column, Datum value);

/* The constants in a Query or an expression, but for NULLs; arrays give their elements. */
extern List *constants_in(Node *tree);

#endif
