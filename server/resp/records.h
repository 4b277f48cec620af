/* The text of a script of Redis commands is a head and a row of *records*. Each is a command, with
 * the settings that it came under and with names for its keys, or a reply that is made already. */
#ifndef SERVER_RESP_RECORDS_H
#define SERVER_RESP_RECORDS_H

#include "storage/store.h"

/* A transaction's replies are one array. */
struct text_head {
    uint32_t is_transaction, count;
};

/* Each word follows as its size in 32 bits and its bytes. A reply is one word. */
struct record_head {
    uint32_t word_count;
    uint8_t is_reply, database, is_resp3, unused;
};

/* Goes through the records of a text. Its owner frees `words`. */
struct records {
    const uint8_t *at, *end;
    struct record_head head;
    struct bytes *words;
    size_t words_room;
};

/* Whether a text is a head and whole records. The calls below count on that. */
bool records_fit(struct bytes text);

struct records records_of(struct bytes text);

/* There must be one more. False without memory. */
bool read_record(struct records *records);

#endif
