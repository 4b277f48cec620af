/* A replica's store *follows a log*: a row of numbered *entries*, each of which has some writes.
 * Every store that applies the same entries has the same vectors. Its *position* says how far it
 * has got, and is committed together with the writes. */
#ifndef STORAGE_BASE_POSITION_H
#define STORAGE_BASE_POSITION_H

#include <stdint.h>

struct log_position {
    uint64_t epoch;        /* A random number that tells one log from another; 0 for none. */
    uint64_t index;        /* Of the last entry that it has begun, */
    uint64_t mark;         /* that entry's checksum, */
    uint64_t left;         /* and how many of its writes are still to come. */
    uint64_t date_ms;      /* The latest that any entry so far has had. Expiry goes by this. */
    uint64_t shard_serial; /* The latest that any entry has had; see struct command. */

    /* The store only keeps these: who last applied an entry of their own, and where that was. */
    uint64_t writer, written_at;
};

/* The last entry that is wholly applied. */
static inline uint64_t position_applied(const struct log_position *position)
{
    return position->left > 0 ? position->index - 1 : position->index;
}

/* Names the hidden vector that has the chunks of an upload so far. */
struct upload_id {
    uint64_t owner, serial;
};

#endif
