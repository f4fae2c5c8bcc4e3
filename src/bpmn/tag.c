/* Reading values out of the tree of a BPMN file. */
#include "postgres.h"

#include "mb/pg_wchar.h"

#include "bpmn/names.h"
#include "bpmn/xml.h"
#include "common/compat.h"

static char *
to_database(const char *utf8)
{
	return name_tidy(pg_any_to_server(utf8, (int) strlen(utf8), PG_UTF8));
}

static bool
is_true(const char *value)
{
	return value && (pg_strcasecmp(value, "true") == 0 || strcmp(value, "1") == 0);
}

char *
tag_attribute(const Tag *tag, const char *name)
{
	foreach_ptr (TagAttribute, attribute, tag->attributes)
		if (attribute->uri == NULL && strcmp(attribute->name, name) == 0)
			return to_database(attribute->value);
	return NULL;
}

char *
tag_text(const Tag *tag)
{
	return tag->text ? to_database(tag->text->data) : NULL;
}

bool
tag_flag(const Tag *tag, const char *name, bool if_absent)
{
	const char *value = tag_attribute(tag, name);

	return value ? is_true(value) : if_absent;
}

bool
tag_vendor_flag(const Tag *tag, const char *vendor, const char *name)
{
	foreach_ptr (TagAttribute, attribute, tag->attributes)
		if (attribute->uri && strstr(attribute->uri, vendor) && strcmp(attribute->name, name) == 0)
			return is_true(to_database(attribute->value));
	return false;
}

bool
tag_is(const Tag *tag, const char *name)
{
	return strcmp(tag->name, name) == 0;
}

Tag *
tag_child(const Tag *tag, const char *name)
{
	foreach_ptr (Tag, child, tag->children)
		if (tag_is(child, name))
			return child;
	return NULL;
}

char *
tag_describe(const Tag *tag)
{
	return name_describe(pg_any_to_server(tag->name, (int) strlen(tag->name), PG_UTF8),
	                     tag_attribute(tag, "id"), tag_attribute(tag, "name"));
}

const char *
reference_id(const char *reference)
{
	const char *colon = reference ? strrchr(reference, ':') : NULL;

	return colon ? colon + 1 : reference;
}
