/* A BPMN file as a tree of its BPMN elements, without the drawing and vendors' elements. */
#ifndef MDBP_BPMN_XML_H
#define MDBP_BPMN_XML_H

#include "lib/stringinfo.h"
#include "nodes/pg_list.h"

/* In UTF-8: a character that the database lacks matters only in a value that is used. */
typedef struct TagAttribute
{
	char *uri; /* or NULL */
	char *name;
	char *value;
} TagAttribute;

typedef struct Tag
{
	const char *name; /* without a prefix */
	struct Tag *parent;
	List *attributes;
	List *children;
	StringInfo text; /* kept only for the references that are written as text */
} Tag;

/* The <definitions> element. Reads no DTD, entity, file or URL. */
extern Tag *xml_read_bpmn(const char *bytes, size_t length);

/* Values are tidied as by name_tidy and in the database's encoding; NULL if absent or blank. */
extern char *tag_attribute(const Tag *tag, const char *name);
extern char *tag_text(const Tag *tag);

extern bool tag_flag(const Tag *tag, const char *name, bool if_absent);

/* Whether this attribute is true in a namespace whose URI contains vendor. */
extern bool tag_vendor_flag(const Tag *tag, const char *vendor, const char *name);

extern bool tag_is(const Tag *tag, const char *name);
extern Tag *tag_child(const Tag *tag, const char *name);
extern char *tag_describe(const Tag *tag);

/* The id in a reference, which may have a namespace prefix. NULL stays NULL. */
extern const char *reference_id(const char *reference);

#endif
