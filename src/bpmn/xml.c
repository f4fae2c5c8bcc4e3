/*
 * A BPMN file as a tree of its BPMN elements.
 *
 * libxml2 is fed in small pieces, so that a cancel is noticed, and builds no tree of its own, so
 * that the parser is all there is to free. Parsing stops at a DOCTYPE, before any entity exists.
 */
#include "postgres.h"

#include <libxml/parser.h>

#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "parser/scansup.h"

#include "bpmn/xml.h"

#define BPMN_NAMESPACE "http://www.omg.org/spec/BPMN/20100524/MODEL"
#define MAX_FILE_BYTES (10 * 1024 * 1024)
#define PIECE_BYTES 8192
#define MAX_DEPTH 200

/* libxml2 takes quadratic time over these, and cannot be interrupted within one tag. */
#define MAX_QUOTES_IN_TAG 20000
#define MAX_NAMESPACES_IN_TAG 200

#if LIBXML_VERSION >= 21200
typedef const xmlError ParserError;
#else
typedef xmlError ParserError;
#endif

typedef struct Reader
{
	xmlParserCtxtPtr parser;
	Tag *root;
	Tag *open;
	int depth;
	int skipped; /* how many of the open elements are left out of the tree */
	int quotes;  /* fed since the parser last reported a tag or text */
	char *problem;
} Reader;

static void
stop(Reader *reader, char *problem)
{
	if (reader->problem == NULL)
		reader->problem = problem;
	xmlStopParser(reader->parser);
}

/* A parser that substitutes no entities hands over each ampersand as a character reference. */
static char *
attribute_value(const xmlChar *from, const xmlChar *end)
{
	char *value = palloc(end - from + 1);
	char *to = value;

	while (from < end)
	{
		*to++ = (char) *from;
		from += end - from >= 5 && memcmp(from, "&#38;", 5) == 0 ? 5 : 1;
	}
	*to = '\0';
	return value;
}

static Tag *
tag_make(Tag *parent, const char *name, int attribute_count, const xmlChar **fields)
{
	Tag *tag = palloc0(sizeof(Tag));

	tag->name = pstrdup(name);
	tag->parent = parent;
	if (parent)
		parent->children = lappend(parent->children, tag);
	if (tag_is(tag, "eventDefinitionRef"))
		tag->text = makeStringInfo();

	/* Each attribute is five fields: name, prefix, URI, start and end of the value. */
	for (int i = 0; i < attribute_count; i++, fields += 5)
	{
		TagAttribute *attribute = palloc(sizeof(TagAttribute));

		attribute->name = pstrdup((const char *) fields[0]);
		attribute->uri = fields[2] ? pnstrdup((const char *) fields[2], NAMEDATALEN) : NULL;
		attribute->value = attribute_value(fields[3], fields[4]);
		tag->attributes = lappend(tag->attributes, attribute);
	}
	return tag;
}

static void
on_start_tag(void *arg, const xmlChar *local_name, const xmlChar *prefix pg_attribute_unused(),
             const xmlChar *uri, int namespace_count,
             const xmlChar **namespaces pg_attribute_unused(), int attribute_count,
             int defaulted_count pg_attribute_unused(), const xmlChar **attributes)
{
	Reader *reader = arg;
	const char *name = (const char *) local_name;
	bool is_bpmn = uri && strcmp((const char *) uri, BPMN_NAMESPACE) == 0;

	reader->quotes = 0;
	if (++reader->depth > MAX_DEPTH || namespace_count > MAX_NAMESPACES_IN_TAG)
		stop(reader, "Its elements are nested too deeply, or declare too many namespaces.");
	else if (reader->root == NULL && !(is_bpmn && strcmp(name, "definitions") == 0))
		stop(reader, psprintf("Its root element is <%s>, not <definitions> of the namespace %s.",
		                      name, BPMN_NAMESPACE));
	else if (reader->skipped > 0 || !is_bpmn || strcmp(name, "extensionElements") == 0)
		reader->skipped++;
	else
		reader->open = tag_make(reader->open, name, attribute_count, attributes);
	if (reader->root == NULL)
		reader->root = reader->open;
}

static void
on_end_tag(void *arg, const xmlChar *name pg_attribute_unused(),
           const xmlChar *prefix pg_attribute_unused(), const xmlChar *uri pg_attribute_unused())
{
	Reader *reader = arg;

	reader->depth--;
	if (reader->skipped > 0)
		reader->skipped--;
	else if (reader->open)
		reader->open = reader->open->parent;
}

static void
on_text(void *arg, const xmlChar *text, int length)
{
	Reader *reader = arg;

	reader->quotes = 0;
	if (reader->skipped == 0 && reader->open && reader->open->text)
		appendBinaryStringInfo(reader->open->text, (const char *) text, length);
}

static void
on_doctype(void *arg, const xmlChar *name pg_attribute_unused(),
           const xmlChar *public_id pg_attribute_unused(),
           const xmlChar *system_id pg_attribute_unused())
{
	stop(arg, "It has a DOCTYPE declaration. BPMN needs none, and no DTD or entity is read.");
}

/* Which of these it is depends on the version of libxml2. */
static bool
is_premature_end(ParserError *error)
{
	return error->code == XML_ERR_DOCUMENT_END || error->code == XML_ERR_TAG_NOT_FINISHED;
}

/* An undeclared prefix is an error, as it could hide a BPMN element. An odd URI is harmless. */
static void
on_error(void *arg, ParserError *error)
{
	Reader *reader = arg;

	if (reader->problem || error->level < XML_ERR_ERROR || error->code == XML_WAR_NS_URI)
		return;
	if (error->line == 0 && (error->domain == XML_FROM_I18N || error->domain == XML_FROM_IO))
		reader->problem = "Its bytes are not in the encoding that it declares.";
	else if (is_premature_end(error) && reader->depth > 0)
		reader->problem = "It is cut short.";
	else
		reader->problem = psprintf("Line %d: %s", error->line, pchomp(error->message));
}

/*
 * Editors re-encode a file and leave its declaration alone. A byte order mark or a zero byte
 * settles the encoding, and a declaration that reads as single bytes is not in UTF-16.
 */
static bool
declaration_is_overruled(const char *bytes, size_t length)
{
	char *head = pnstrdup(bytes, Min(length, 60));

	return strncmp(head, "<?xml", 5) != 0 || strstr(head, "UTF-16") || strstr(head, "utf-16");
}

static void
feed(Reader *reader, const char *bytes, size_t length)
{
	for (size_t done = 0; done < length && reader->problem == NULL; done += PIECE_BYTES)
	{
		int size = (int) Min(length - done, PIECE_BYTES);

		CHECK_FOR_INTERRUPTS();
		for (int i = 0; i < size; i++)
			reader->quotes += bytes[done + i] == '"' || bytes[done + i] == '\'';
		if (reader->quotes > MAX_QUOTES_IN_TAG)
			stop(reader, "One of its elements has too many attributes.");
		else
			xmlParseChunk(reader->parser, bytes + done, size, done + size == length);
	}
}

static void
parse(Reader *reader, const char *bytes, size_t length)
{
	xmlSAXHandler handlers = {.initialized = XML_SAX2_MAGIC,
	                          .startElementNs = on_start_tag,
	                          .endElementNs = on_end_tag,
	                          .characters = on_text,
	                          .internalSubset = on_doctype,
	                          .serror = on_error};
	int options =
		XML_PARSE_NONET | (declaration_is_overruled(bytes, length) ? XML_PARSE_IGNORE_ENC : 0);
	int head = (int) Min(length - 1, 4); /* from which libxml2 detects the encoding */

	xmlInitParser();

	/* Encoding errors go to the process-wide handler, which the server's xml type also sets. */
	xmlStructuredErrorFunc saved_handler = xmlStructuredError;
	void *saved_arg = xmlStructuredErrorContext;

	xmlSetStructuredErrorFunc(reader, on_error);
	PG_TRY();
	{
		reader->parser = xmlCreatePushParserCtxt(&handlers, reader, bytes, head, NULL);
		if (reader->parser == NULL)
			ereport(ERROR, errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory"));
		xmlCtxtUseOptions(reader->parser, options);
		feed(reader, bytes + head, length - head);
	}
	PG_FINALLY();
	{
		xmlFreeParserCtxt(reader->parser);
		xmlSetStructuredErrorFunc(saved_arg, saved_handler);
	}
	PG_END_TRY();
}

/* libxml2 quotes the file in its messages, and the file may be anything. */
static char *
printable(const char *message)
{
	char *copy = pnstrdup(message, 300);

	for (char *at = copy; *at; at++)
		if (IS_HIGHBIT_SET(*at) || *at < ' ')
			*at = *at == '\n' ? ' ' : '?';
	return copy;
}

Tag *
xml_read_bpmn(const char *bytes, size_t length)
{
	Reader *reader = palloc0(sizeof(Reader));

	if (length > MAX_FILE_BYTES)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
		        errmsg("the BPMN file is larger than 10 MB"),
		        errdetail("It has %zu bytes.", length),
		        errhint("Export the process by itself, without embedded images."));

	/* Pasting a file into a string leaves white space before the declaration. */
	for (; length > 1 && scanner_isspace(bytes[0]) && bytes[1] != '\0'; length--)
		bytes++;
	if (length > 0)
		parse(reader, bytes, length);
	if (reader->problem || reader->root == NULL || reader->depth > 0)
		ereport(
			ERROR, errcode(ERRCODE_INVALID_XML_DOCUMENT), errmsg("the file is not BPMN 2.0 XML"),
			errdetail("%s", reader->problem ? printable(reader->problem)
		                    : reader->root  ? "It is cut short."
		                                    : "It has no XML element."),
			errhint("Export the diagram as BPMN 2.0 XML, and pass the file's bytes unchanged."));
	return reader->root;
}
