/* How Redis's numbered databases share the store's names. The keys of database 0 are the names
 * themselves, and those of database 3 start with "redis-db3/". */
#ifndef PROTO_REDIS_NAMES_H
#define PROTO_REDIS_NAMES_H

#include <stddef.h>
#include <stdio.h>
#include <string.h>

#define REDIS_PREFIX_START "redis-db"

enum {
    REDIS_DATABASES = 16,
    REDIS_KEY_BYTES_MAX = 4096,
};

struct redis_prefix {
    char text[16];
    size_t size;
};

static inline struct redis_prefix redis_prefix_of(unsigned database)
{
    struct redis_prefix prefix = {"", 0};
    if (database > 0)
        prefix.size = (size_t)snprintf(prefix.text, sizeof prefix.text, REDIS_PREFIX_START "%u/",
                                       database % REDIS_DATABASES);
    return prefix;
}

static inline unsigned redis_database_of(const void *name, size_t size)
{
    size_t start = sizeof REDIS_PREFIX_START - 1;
    if (size <= start || memcmp(name, REDIS_PREFIX_START, start) != 0)
        return 0;
    for (unsigned database = 1; database < REDIS_DATABASES; database++) {
        struct redis_prefix prefix = redis_prefix_of(database);
        if (size >= prefix.size && memcmp(name, prefix.text, prefix.size) == 0)
            return database;
    }
    return 0;
}

/* Redis keeps the first bit of a byte in its highest place, and rankd in its lowest. */
static inline void redis_reverse_bits(unsigned char *target, const unsigned char *source,
                                      size_t size)
{
    for (size_t i = 0; i < size; i++) {
        unsigned byte = source[i];
        byte = (byte & 0xf0) >> 4 | (byte & 0x0f) << 4;
        byte = (byte & 0xcc) >> 2 | (byte & 0x33) << 2;
        target[i] = (unsigned char)((byte & 0xaa) >> 1 | (byte & 0x55) << 1);
    }
}

#endif
