/*
 * What the tokens of a body in SQL or PL/pgSQL prove about it.
 *
 * A body can reach a table only by FROM or TABLE, by a command other than SELECT (EXECUTE and the
 * cursor commands among them), or by calling something. So it is enough to look for those words,
 * and to list what it may call.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/value.h"

#include "effects/body.h"
#include "effects/tokens.h"

/* Every command's tag begins with its first keyword. */
static const char *const command_tags[] = {
#define PG_CMDTAG(tag, name, ...) name,
#include "tcop/cmdtaglist.h"
#undef PG_CMDTAG
	"ABORT", "ANALYSE", "CURSOR", "TABLE"};

/* The operators behind IN, CASE, NULLIF, BETWEEN, LIKE, ILIKE and SIMILAR TO. */
static const char *const unwritten_operators[] = {
	"=", "<>", "<", "<=", ">", ">=", "~~", "!~~", "~~*", "!~~*", "~", "!~"};

typedef struct Bracket
{
	Call *call; /* NULL if it opens no argument list */
	bool from_is_syntax;
} Bracket;

static bool
is_keyword(List *tokens, int position, const char *words)
{
	return token_at(tokens, position)->kind == TOKEN_KEYWORD && token_is(tokens, position, words);
}

static bool
is_punctuation(List *tokens, int position, const char *marks)
{
	return token_at(tokens, position)->kind == TOKEN_PUNCTUATION &&
	       token_is(tokens, position, marks);
}

static bool
is_word(List *tokens, int position)
{
	TokenKind kind = token_at(tokens, position)->kind;

	return kind == TOKEN_NAME || kind == TOKEN_KEYWORD;
}

static bool
may_start_command(List *tokens, int position)
{
	const char *word = token_at(tokens, position)->text;
	size_t length = strlen(word);

	/* In PL/pgSQL, BEGIN and DECLARE start a block. */
	if (token_is(tokens, position, "select begin declare"))
		return false;
	for (size_t i = 0; i < lengthof(command_tags); i++)
		if (pg_strncasecmp(command_tags[i], word, length) == 0 &&
		    (command_tags[i][length] == '\0' || command_tags[i][length] == ' '))
			return true;
	return false;
}

static bool
from_is_syntax(List *tokens, int position, List *brackets)
{
	if (is_keyword(tokens, position - 1, "distinct") && is_keyword(tokens, position - 2, "is not"))
		return true;
	return brackets != NIL && ((Bracket *) llast(brackets))->from_is_syntax;
}

static bool
names_the_present(List *tokens, int position)
{
	static const char *const moments[] = {"now", "today", "tomorrow", "yesterday"};
	const Token *token = token_at(tokens, position);

	for (size_t i = 0; token->kind == TOKEN_STRING && i < lengthof(moments); i++)
		if (pg_strcasecmp(token->text, moments[i]) == 0)
			return true;
	return is_keyword(tokens, position,
	                  "current_date current_time current_timestamp localtime localtimestamp");
}

static Call *
add_call(Body *body, const char *name, int arguments)
{
	Call *call = palloc(sizeof(Call));

	*call = (Call){name, arguments};
	body->calls = lappend(body->calls, call);
	return call;
}

static List *
follow_punctuation(Body *body, List *tokens, int position, List *brackets)
{
	if (token_is(tokens, position, "( ["))
	{
		Bracket *bracket = palloc0(sizeof(Bracket));

		if (token_is(tokens, position, "(") && is_word(tokens, position - 1))
		{
			bracket->call = add_call(body, token_at(tokens, position - 1)->text,
			                         is_punctuation(tokens, position + 1, ")") ? 0 : 1);
			bracket->from_is_syntax =
				is_keyword(tokens, position - 1, "extract substring trim overlay");
		}
		return lappend(brackets, bracket);
	}
	if (token_is(tokens, position, ") ]"))
		return list_delete_last(brackets);
	if (token_is(tokens, position, ",") && brackets != NIL && ((Bracket *) llast(brackets))->call)
		((Bracket *) llast(brackets))->call->arguments++;
	return brackets;
}

static bool
is_field_notation(List *tokens, int position)
{
	return is_punctuation(tokens, position - 1, ".") && !is_punctuation(tokens, position + 1, "(");
}

Body
body_scan(const char *source)
{
	List *tokens = tokens_of(source);
	Body body = {.may_name_tables = tokens == NIL};
	List *brackets = NIL;

	for (size_t i = 0; i < lengthof(unwritten_operators); i++)
		body.operators = lappend(body.operators, makeString(pstrdup(unwritten_operators[i])));
	for (int i = 0; i < list_length(tokens) && !body.may_name_tables; i++)
	{
		const Token *token = token_at(tokens, i);

		CHECK_FOR_INTERRUPTS();
		body.reads_clock |= names_the_present(tokens, i);
		if (token->kind == TOKEN_KEYWORD)
			body.may_name_tables = token_is(tokens, i, "from")
			                           ? !from_is_syntax(tokens, i, brackets)
			                           : may_start_command(tokens, i);
		else if (token->kind == TOKEN_OPERATOR)
			body.operators = list_append_unique(body.operators, makeString(pstrdup(token->text)));
		else if (token->kind == TOKEN_PUNCTUATION)
			brackets = follow_punctuation(&body, tokens, i, brackets);
		else if (token->kind == TOKEN_NAME && is_field_notation(tokens, i))
			add_call(&body, token->text, FIELD_NOTATION);
	}
	return body;
}

/* Whether NEW.field, starting at this position, is the left side of an assignment statement. */
static bool
is_assigned(List *tokens, int position)
{
	return token_is(tokens, position - 1, "; begin then else loop") &&
	       token_is(tokens, position + 3, ":= = [ .");
}

bool
body_assigned_fields(const char *source, List **fields)
{
	List *tokens = tokens_of(source);
	bool assigns_otherwise = false;

	for (int i = 0; i < list_length(tokens); i++)
		assigns_otherwise |= token_is(tokens, i, "into for foreach diagnostics");
	for (int i = 0; i < list_length(tokens); i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (token_is(tokens, i, "return"))
		{
			if (!is_keyword(tokens, ++i, "new null") || !token_is(tokens, i + 1, ";"))
				return false;
		}
		else if (token_is(tokens, i, "new"))
		{
			if (token_is(tokens, i - 1, ".") || !is_punctuation(tokens, i + 1, ".") ||
			    !is_word(tokens, i + 2))
				return false;
			if (assigns_otherwise || is_assigned(tokens, i))
				*fields = lappend(*fields, pstrdup(token_at(tokens, i + 2)->text));
		}
	}
	return tokens != NIL;
}

bool
body_may_raise(const char *source)
{
	List *tokens = tokens_of(source);

	for (int i = 0; i < list_length(tokens); i++)
		if (token_is(tokens, i, "assert strict") ||
		    (token_is(tokens, i, "raise") &&
		     !token_is(tokens, i + 1, "debug log info notice warning")))
			return true;
	return tokens == NIL;
}

bool
body_always_returns(const char *source, const char *variable)
{
	List *tokens = tokens_of(source);

	for (int i = 0; i < list_length(tokens); i++)
		if (token_is(tokens, i, "return") &&
		    !(token_is(tokens, i + 1, variable) && token_is(tokens, i + 2, ";")))
			return false;
	return tokens != NIL;
}
