/* Where this extension is installed, and in which version. */
#ifndef MDBP_CATALOG_EXTENSION_H
#define MDBP_CATALOG_EXTENSION_H

/* The schema that the extension is installed in, or InvalidOid where it is not installed. */
extern Oid extension_schema(void);

/* A new library runs on the old catalog tables until ALTER EXTENSION UPDATE. */
extern bool extension_is_version_1_0(void);

#endif
