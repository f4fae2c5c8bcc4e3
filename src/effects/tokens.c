/* A function's source as PostgreSQL's scanner splits it. */
#include "postgres.h"

#include "miscadmin.h"
#include "parser/scanner.h"

#include "effects/tokens.h"

/* The grammar's header is private, but parser/scanner.h fixes these codes. Keywords follow. */
enum
{
	CODE_IDENT = 258,
	CODE_UIDENT,
	CODE_FCONST,
	CODE_SCONST,
	CODE_USCONST,
	CODE_BCONST,
	CODE_XCONST,
	CODE_OP,
	CODE_ICONST,
	CODE_PARAM,
	CODE_TYPECAST,
	CODE_DOT_DOT,
	CODE_COLON_EQUALS,
	CODE_EQUALS_GREATER,
	CODE_LESS_EQUALS,
	CODE_GREATER_EQUALS,
	CODE_NOT_EQUALS
};

static Token
classify(int code, core_YYSTYPE value, bool must_be_name)
{
	static const char *const pairs[] = {"::", "..", ":=", "=>", "<=", ">=", "<>"};

	if (code > CODE_NOT_EQUALS)
		return (Token){must_be_name ? TOKEN_NAME : TOKEN_KEYWORD, value.keyword};
	if (code >= CODE_TYPECAST)
		return (Token){code >= CODE_LESS_EQUALS ? TOKEN_OPERATOR : TOKEN_PUNCTUATION,
		               pairs[code - CODE_TYPECAST]};
	if (code < CODE_IDENT)
		return (Token){strchr("+-*/%^<>=", code) ? TOKEN_OPERATOR : TOKEN_PUNCTUATION,
		               psprintf("%c", code)};
	switch (code)
	{
		case CODE_IDENT:
			return (Token){TOKEN_NAME, value.str};
		case CODE_SCONST:
			return (Token){TOKEN_STRING, value.str};
		case CODE_OP:
			return (Token){TOKEN_OPERATOR, value.str};
		default:
			return (Token){TOKEN_OTHER, ""};
	}
}

List *
tokens_of(const char *source)
{
	/* Where such a string ends depends on standard_conforming_strings when it runs. */
	if (strstr(source, "\\'") != NULL)
		return NIL;

	core_yy_extra_type extra;
	core_yyscan_t scanner = scanner_init(source, &extra, &ScanKeywords, ScanKeywordTokens);
	List *tokens = NIL;
	bool must_be_name = false;
	core_YYSTYPE value;
	YYLTYPE location;
	int code;

	extra.escape_string_warning = false;
	while ((code = core_yylex(&value, &location, scanner)) != 0 && code != CODE_UIDENT)
	{
		Token *token = palloc(sizeof(Token));

		CHECK_FOR_INTERRUPTS();
		*token = classify(code, value, must_be_name);
		tokens = lappend(tokens, token);
		must_be_name =
			code == '.' || (token->kind == TOKEN_KEYWORD && strcmp(token->text, "as") == 0);
	}
	scanner_finish(scanner);

	/* A name with Unicode escapes is not decoded yet, so it could be any name. */
	return code == CODE_UIDENT ? NIL : tokens;
}

const Token *
token_at(List *tokens, int position)
{
	static const Token nothing = {TOKEN_OTHER, ""};

	return position >= 0 && position < list_length(tokens) ? list_nth(tokens, position) : &nothing;
}

bool
token_is(List *tokens, int position, const char *texts)
{
	const Token *token = token_at(tokens, position);
	size_t length = strlen(token->text);

	while (token->kind != TOKEN_STRING && *texts != '\0')
	{
		size_t candidate = strcspn(texts, " ");

		if (candidate == length && strncmp(texts, token->text, length) == 0)
			return true;
		texts += candidate + (texts[candidate] == ' ');
	}
	return false;
}
