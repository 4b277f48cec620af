#include "server/resp/keys.h"

#include "proto/redis_names.h"

bool key_to_name(struct call *call, unsigned database, struct bytes key, struct bytes *name)
{
    if (key.size == 0 || key.size > REDIS_KEY_BYTES_MAX)
        return call_fail(call, "a key has 1 to %d bytes, not %zu", REDIS_KEY_BYTES_MAX, key.size);
    if (database == 0) {
        unsigned owner = redis_database_of(key.data, key.size);
        *name = key;
        return owner == 0 || call_fail(call, "keys that start with %s are kept for database %u",
                                       redis_prefix_of(owner).text, owner);
    }
    struct redis_prefix prefix = redis_prefix_of(database);
    uint8_t *bytes = call_take(call, prefix.size + key.size);
    if (!bytes)
        return false;
    memcpy(mempcpy(bytes, prefix.text, prefix.size), key.data, key.size);
    *name = (struct bytes){bytes, prefix.size + key.size};
    return true;
}

bool call_database(struct call *call, struct bytes word, unsigned *database)
{
    int64_t number;
    if (!call_integer(call, word, &number))
        return false;
    if (number != (int32_t)number)
        return call_fail(call, "value is out of range, value must between %d and %d", INT32_MIN,
                         INT32_MAX);
    if (number < 0 || number >= REDIS_DATABASES)
        return call_fail(call, "DB index is out of range");
    *database = (unsigned)number;
    return true;
}

size_t keys_end(const struct spec *spec, size_t word_count)
{
    if (spec->first_key == 0)
        return 0;
    return spec->last_key < 0 ? word_count : (size_t)spec->last_key + 1;
}

/* COPY's second key may be in another database. A wrong option is found later. */
static unsigned database_of_word(const struct call *call, size_t index)
{
    unsigned database = call->database;
    int64_t number;
    if (index != 2 || strcmp(call->spec->name, "copy") != 0)
        return database;
    for (size_t i = 3; i + 1 < call->count; i++)
        if (word_is(call->words[i], "db") && word_integer(call->words[i + 1], &number))
            database = (unsigned)((uint64_t)number % REDIS_DATABASES);
    return database;
}

bool keys_to_names(struct call *call, struct bytes *words)
{
    for (size_t i = (size_t)call->spec->first_key; i < keys_end(call->spec, call->count); i++)
        if (!key_to_name(call, database_of_word(call, i), words[i], &words[i]))
            return false;
    return true;
}
