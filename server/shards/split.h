/* Splits expressions into the parts that other shards can evaluate, and what is left for this one.
 *
 * Each part becomes a guest. With a and b here, and x and y on one other shard:
 *
 *     a & x & b & ~y    becomes    a & GUEST & b    where that shard sends x & ~y
 *
 * A guest goes on with zeros past its end, as any vector does. So a part that would be ones there,
 * such as ~x, is sent inverted, and inverted back here. */
#ifndef SERVER_SHARDS_SPLIT_H
#define SERVER_SHARDS_SPLIT_H

#include "server/map/map.h"

struct guest {
    size_t shard; /* NO_SHARD if it may have names of several. */
    struct expression expression;
    struct name name; /* The caller may give it that of another guest. */
    uint64_t hash;
};

/* It borrows the names that it is given. Starts as {0}. */
struct split {
    struct expression *expressions; /* One for each that it is given. */
    struct guest *guests;           /* No two are the same. */
    size_t guest_count;
    struct bytes *names;
    uint32_t *terms;
};

/* The expressions are checked. If it `joins_shards`, a part may have names of all others. Free it
 * after a failure too, which is only for memory. */
bool split_make(struct split *split, const struct map *map, const struct evaluation *evaluation,
                bool joins_shards, struct fault *fault);
void split_free(struct split *split);

#endif
