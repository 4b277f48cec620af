/* Writes replies in RESP2 or RESP3. */
#ifndef SERVER_RESP_OUTPUT_H
#define SERVER_RESP_OUTPUT_H

#include "proto/buffer.h"
#include "storage/store.h"

struct output {
    struct buffer *buffer;
    bool is_resp3;
    bool lacks_memory; /* Once set, what was written is not whole. */
};

/* How a result of the store becomes the reply. */
enum form {
    FORM_NUMBER = 1, /* Its one answer. */
    FORM_NUMBERS,    /* An array of its answers, with -1 for none. */
    FORM_OLD_BIT,    /* What the one bit of its change was. */
    FORM_REMOVED,
    FORM_OK,
    FORMS,
};

void put_form(struct output *out, enum form form, const struct result *result);

/* With Redis's prefix for its kind. */
void put_fault(struct output *out, const struct fault *fault);

/* The text starts with its prefix, such as "ERR". */
void put_error(struct output *out, const char *text);

void put_raw(struct output *out, struct bytes bytes);
void put_simple(struct output *out, const char *text);
void put_integer(struct output *out, int64_t value);
void put_null(struct output *out);
void put_bulk(struct output *out, struct bytes bytes);
void put_text(struct output *out, const char *text);

/* Text for people, which RESP3 marks as such. */
void put_verbatim(struct output *out, struct bytes text);

/* Leaves room for a bulk string's bytes, and returns their offset from the buffer's start. */
size_t put_bulk_of_zeros(struct output *out, size_t size);

/* The items, or for a map its keys and values, follow. */
void put_array(struct output *out, size_t count);
void put_map(struct output *out, size_t pairs);
void put_set(struct output *out, size_t count);

/* Moves what was written from offset `from` on to offset `to`, before the rest. This is for the
 * head of an array whose count is known only after its items, so it takes at most 96 bytes. */
void output_move_back(struct output *out, size_t from, size_t to);

static inline size_t output_size(const struct output *out)
{
    return buffer_size(out->buffer);
}

#endif
