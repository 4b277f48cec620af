/* Splits the text of a list into tokens. It reads no further than it must, so it suits a terminal
 * too. */
#ifndef FORMATS_TEXT_LEXER_H
#define FORMATS_TEXT_LEXER_H

#include "client/formats/text/cells.h"

enum token_kind {
    TOKEN_END,
    TOKEN_LINE_END,
    TOKEN_WORD,      /* Or "", which has no text. */
    TOKEN_SEPARATOR, /* A comma, a semicolon, a tab or a bar. */
    TOKEN_OPEN,      /* A bracket, or a call such as "array(". Its text is the bracket. */
    TOKEN_CLOSE,
    TOKEN_COMMENT, /* Its text is the start of what follows the #. */
    TOKEN_FOOTER,
    TOKEN_INDEX, /* R prints one, such as "[12]", before each line of a vector. */
};

struct token {
    enum token_kind kind;
    char text[CELL_BYTES_MAX];
    size_t size;
    uint64_t line;
    uint64_t count; /* What a footer or an index states. */
    char joint;     /* The byte between a word and the one before, if there is exactly one. */
    char delimiter; /* As number_parse takes it. */
    bool cut;       /* A word that goes on in the next token. */
};

/* Set the first three. The rest starts as zero. */
struct lexer {
    struct input *input;
    struct number_style style;
    uint64_t line;

    bool mid_line; /* A token has come from this line. */
    bool in_quotes;
    bool after_return;
    uint64_t passed;  /* The bytes since the last word, */
    char last_passed; /* and the last of them. */
};

enum token_kind lexer_next(struct lexer *lexer, struct token *token);

static inline enum number_status token_parse(const struct token *token, struct number_style style)
{
    uint64_t value;
    return number_parse(token->text, token->size, style, token->delimiter, &value);
}

#endif
