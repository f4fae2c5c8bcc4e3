/* A function's source as PostgreSQL's scanner splits it. */
#ifndef MDBP_EFFECTS_TOKENS_H
#define MDBP_EFFECTS_TOKENS_H

#include "nodes/pg_list.h"

typedef enum TokenKind
{
	TOKEN_NAME,
	TOKEN_KEYWORD, /* of SQL, and not in a place where it can only be a name */
	TOKEN_STRING,
	TOKEN_OPERATOR,
	TOKEN_PUNCTUATION,
	TOKEN_OTHER /* a number or parameter, or the nothing beyond either end */
} TokenKind;

typedef struct Token
{
	TokenKind kind;
	const char *text; /* names and keywords are folded to lower case, as by the parser */
} Token;

/* A list of Token; NIL if there is any doubt about how the source would be read. */
extern List *tokens_of(const char *source);

/* Accepts any position. */
extern const Token *token_at(List *tokens, int position);

/* Whether the token is no string, and is one of these texts, which are separated by spaces. */
extern bool token_is(List *tokens, int position, const char *texts);

#endif
