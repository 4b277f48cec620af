/* Splits text into the words of a list. Blanks, commas, semicolons, bars, quotes and brackets part
 * them, and # starts a comment. It reads no further than it must, so it suits a terminal too. */
#ifndef FORMATS_LEXER_H
#define FORMATS_LEXER_H

#include "client/formats/io/input.h"
#include "client/formats/text/number.h"

#define WORD_BYTES_MAX 128

struct word {
    char text[WORD_BYTES_MAX];
    size_t size;
    uint64_t line;
    char joint;     /* The byte between this and the word before, if there is exactly one. */
    char delimiter; /* As number_parse takes it. */
    bool cut;       /* It goes on in the next word. */
};

struct lexer {
    struct input *input;
    struct number_style style;
    uint64_t line;
    long open_brackets;
    bool indexed; /* Its lines start as those of a vector that R prints. */
    bool after_return;
};

static inline struct lexer lexer_start(struct input *input, struct number_style style,
                                       uint64_t line)
{
    return (struct lexer){.input = input, .style = style, .line = line};
}

/* Whether the text has shown that it is a list, in which marks always part numbers. */
static inline bool lexer_in_list(const struct lexer *lexer)
{
    return lexer->open_brackets > 0 || lexer->indexed;
}

/* False at the end. */
bool lexer_next(struct lexer *lexer, struct word *word);

/* Fails if reading did, or if a bracket was left open, as in a file that was cut short. */
bool lexer_finish(const struct lexer *lexer);

static inline enum number_status word_parse(const struct word *word, struct number_style style,
                                            uint64_t *value)
{
    enum number_status status = number_parse(word->text, word->size, style, word->delimiter, value);
    return word->cut && status == NUMBER_OK ? NUMBER_BAD : status;
}

/* The size of the line that starts at `bytes`, and in *next that size with its line end. */
size_t line_size(const uint8_t *bytes, size_t size, size_t *next);

#endif
