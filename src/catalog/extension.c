/* Where this extension is installed, and in which version. */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/pg_extension.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/rel.h"

#include "catalog/extension.h"

/* A column of the extension's row in pg_extension, or zero where it is not installed. */
static Datum
extension_attribute(AttrNumber column)
{
	Relation extensions = table_open(ExtensionRelationId, AccessShareLock);
	TupleDesc desc = RelationGetDescr(extensions);
	bool isnull;
	ScanKeyData key;

	ScanKeyInit(&key, Anum_pg_extension_extname, BTEqualStrategyNumber, F_NAMEEQ,
	            CStringGetDatum("mdbp"));

	SysScanDesc scan = systable_beginscan(extensions, ExtensionNameIndexId, true, NULL, 1, &key);
	HeapTuple tuple = systable_getnext(scan);
	Datum value = tuple ? heap_getattr(heap_copytuple(tuple), column, desc, &isnull) : (Datum) 0;

	systable_endscan(scan);
	table_close(extensions, AccessShareLock);
	return value;
}

Oid
extension_schema(void)
{
	return DatumGetObjectId(extension_attribute(Anum_pg_extension_extnamespace));
}

bool
extension_is_version_1_0(void)
{
	Datum version = extension_attribute(Anum_pg_extension_extversion);

	return version != (Datum) 0 && strcmp(TextDatumGetCString(version), "1.0") == 0;
}
