/* A Redis request is a list of *words*: the command's name and then its arguments. */
#ifndef SERVER_RESP_WORDS_H
#define SERVER_RESP_WORDS_H

#include "storage/store.h"

struct words {
    struct bytes *items;
    size_t count;
};

/* `text` is in lower case, and the word may be in any. */
bool word_is(struct bytes word, const char *text);

/* The index of the first of `texts` that the word is, or `count` if it is none. */
unsigned word_find(struct bytes word, const char *const *texts, unsigned count);

/* As strict as Redis: no plus, no spaces and no leading zeros. */
bool word_integer(struct bytes word, int64_t *value);

/* For "%.*s": as much of a word as an error shows. */
#define WORD_SHOWN(word) (int)min64((word).size, 128), (const char *)(word).data

#endif
