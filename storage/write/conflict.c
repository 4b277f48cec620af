#include "storage/write/conflict.h"

#include <stdlib.h>
#include <xxhash.h>

#include "storage/write/derive.h"
#include "storage/write/write.h"

#define FEW_NAMES 8

static bool deletes_by_prefix(const struct write *write)
{
    return write->command->kind == COMMAND_REMOVE_MANY && write->command->remove_many.count == 0;
}

bool write_uses_all(const struct write *write)
{
    const struct command *command = write->command;
    return command->kind == COMMAND_COMPACT || command->kind == COMMAND_ADOPT ||
           (command->kind == COMMAND_WRITE_SCRIPT && command->script.changes_any);
}

static bool nth_name(const struct bytes *names, size_t count, size_t i, struct bytes *name)
{
    if (i >= count)
        return false;
    *name = names[i];
    return true;
}

/* Gives the i-th name whose vector it changes, or the prefix of those. False after the last. */
static bool changed_name(const struct write *write, size_t i, struct bytes *name)
{
    const struct command *command = write->command;
    if (command->kind == COMMAND_CHANGE) {
        if (i >= command->changes.count)
            return false;
        *name = command->changes.items[i].name;
        return true;
    }
    if (command->kind == COMMAND_WRITE_SCRIPT)
        return nth_name(command->script.names, command->script.name_count, i, name);
    if (command->kind == COMMAND_REMOVE_MANY && !deletes_by_prefix(write))
        return nth_name(command->remove_many.names, command->remove_many.count, i, name);
    if (command->kind == COMMAND_RENAME && i == 1) {
        *name = command->rename.new_name;
        return true;
    }
    *name = name_bytes(&write->own.name);
    return i == 0;
}

/* From here on, names are only stems, which at worst makes a write wait. */
static bool changed_stem(const struct write *write, size_t i, struct bytes *name)
{
    bool has_one = changed_name(write, i, name);
    *name = name_stem(*name);
    return has_one;
}

/* Gives the i-th stem of the names that it reads or changes. False after the last. */
static bool used_stem(const struct write *write, size_t i, struct bytes *name)
{
    enum command_kind kind = write->command->kind;
    size_t count = 0;
    const struct bytes *sources = kind == COMMAND_COMBINE || kind == COMMAND_DERIVE
                                      ? derive_sources(write->command, &count)
                                      : NULL;
    if (i >= count)
        return changed_stem(write, i - count, name);
    *name = name_stem(sources[i]);
    return true;
}

static int compare_hashes(const void *a, const void *b)
{
    uint64_t x = *(const uint64_t *)a;
    uint64_t y = *(const uint64_t *)b;
    return (x > y) - (x < y);
}

bool write_index_names(struct write *write)
{
    struct bytes name = {0};
    size_t count = 0;
    while (used_stem(write, count, &name))
        count++;
    if (count <= FEW_NAMES)
        return true;
    uint64_t *hashes = write->own.name_hashes = malloc(count * sizeof *hashes);
    if (!hashes)
        return fault_no_memory(&write->fault);
    for (size_t i = 0; used_stem(write, i, &name); i++)
        hashes[i] = XXH3_64bits(name.data, name.size);
    qsort(hashes, count, sizeof *hashes, compare_hashes);
    write->own.name_count = count;
    return true;
}

/* Whether it uses the name, or with `is_prefix`, any that starts with it. Equal hashes count as
 * equal names, which at worst makes a write wait. */
static bool uses(const struct write *write, struct bytes name, bool is_prefix)
{
    if (write->own.name_hashes && !is_prefix) {
        uint64_t hash = XXH3_64bits(name.data, name.size);
        return bsearch(&hash, write->own.name_hashes, write->own.name_count, sizeof hash,
                       compare_hashes) != NULL;
    }
    bool (*matches)(struct bytes, struct bytes) = is_prefix ? bytes_start_with : bytes_equal;
    struct bytes own = {0};
    for (size_t i = 0; used_stem(write, i, &own); i++)
        if (matches(own, name) || (deletes_by_prefix(write) && bytes_start_with(name, own)))
            return true;
    return false;
}

/* The quick answer for two writes that both have many names. */
static bool share_no_hash(const struct write *a, const struct write *b)
{
    const uint64_t *x = a->own.name_hashes;
    const uint64_t *y = b->own.name_hashes;
    if (!x || !y)
        return false;
    for (size_t i = 0, j = 0; i < a->own.name_count && j < b->own.name_count;) {
        if (x[i] == y[j])
            return false;
        bool is_less = x[i] < y[j];
        i += is_less;
        j += !is_less;
    }
    return true;
}

bool write_uses(const struct write *write, struct bytes name)
{
    return write_uses_all(write) ||
           (write_changes_a_vector(write) && uses(write, name_stem(name), false));
}

static bool changes_what_is_used(const struct write *changer, const struct write *user)
{
    struct bytes name = {0};
    for (size_t i = 0; changed_stem(changer, i, &name); i++)
        if (uses(user, name, deletes_by_prefix(changer)))
            return true;
    return false;
}

bool write_conflicts(const struct write *a, const struct write *b)
{
    if (write_uses_all(a) || write_uses_all(b))
        return true;
    return write_changes_a_vector(a) && write_changes_a_vector(b) && !share_no_hash(a, b) &&
           (changes_what_is_used(a, b) || changes_what_is_used(b, a));
}
