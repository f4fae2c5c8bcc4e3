/* Where this extension is installed. */
#ifndef MDBP_CATALOG_EXTENSION_H
#define MDBP_CATALOG_EXTENSION_H

/* The schema that the extension is installed in, or InvalidOid where it is not installed. */
extern Oid extension_schema(void);

#endif
