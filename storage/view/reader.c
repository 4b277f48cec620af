#include "storage/view/reader.h"

#include <stdlib.h>
#define XXH_INLINE_ALL /* A lookup takes a few nanoseconds, so a call would count. */
#include <xxhash.h>

#include "storage/base/clock.h"
#include "storage/db/catalogue.h"
#include "storage/db/meta.h"

struct named_view {
    struct named_view *in_bucket, *older;
    uint64_t snapshot_id; /* That it is known to be of, or SNAPSHOT_UNCOMMITTED. */
    uint32_t bucket;
    bool is_missing;
    struct view view;
};

void reader_init(struct reader *reader, struct store_context *context, size_t bytes_max)
{
    *reader = (struct reader){
        .context = context,
        .bytes_max = bytes_max,
        .trim_bytes = bytes_max,
        .cache = {.codec = &context->codec, .check = PART_CHECK_ONCE, .pause_ns = CLOCK_NEVER}};
}

void reader_free(struct reader *reader)
{
    snapshot_free(reader->own);
    reader_forget(reader);
}

void reader_forget(struct reader *reader)
{
    while (reader->newest) {
        struct named_view *named = reader->newest;
        reader->newest = named->older;
        reader->buckets[named->bucket] = NULL;
        reader->cache.bytes -= sizeof *named;
        view_free(&named->view);
        free(named);
    }
    reader->trim_bytes = reader->bytes_max;
}

void reader_unload(struct reader *reader)
{
    for (struct named_view *named = reader->newest; named; named = named->older)
        view_unload(&named->view);
    reader->trim_bytes = max64(reader->bytes_max, reader->cache.bytes + reader->bytes_max / 2);
}

void reader_rest(struct reader *reader)
{
    if (reader->own && snapshot_is_of_old_file(reader->own))
        snapshot_free(reader_give_snapshot(reader));
    else if (reader->own && reader->own->is_open)
        snapshot_rest(reader->own);
}

void reader_rest_if_stale(struct reader *reader)
{
    if (reader->own && snapshot_is_stale(reader->own))
        reader_rest(reader);
}

void reader_begin_at(struct reader *reader, const struct snapshot *snapshot)
{
    if (snapshot->file->first_id != reader->file_id || reader->cache.bytes > reader->bytes_max)
        reader_forget(reader);
    reader->file_id = snapshot->file->first_id;
    reader->cache.snapshot = snapshot;
}

bool reader_begin(struct reader *reader, struct fault *fault)
{
    reader_rest_if_stale(reader);
    bool is_open = reader->own && reader->own->is_open;
    if (!is_open && !snapshot_open(&reader->context->db, &reader->own, fault))
        return false;
    reader_begin_at(reader, reader->own);
    return true;
}

bool reader_check_shard(struct reader *reader, uint64_t shard_serial, struct fault *fault)
{
    const struct snapshot *snapshot = reader->cache.snapshot;
    struct log_position position;
    if (shard_serial == 0)
        return true;
    if (reader->checked.snapshot_id != snapshot->id) {
        if (!meta_get_position(snapshot, &position, fault))
            return false;
        reader->checked.snapshot_id = snapshot->id;
        reader->checked.shard_serial = position.shard_serial;
    }
    return reader->checked.shard_serial == shard_serial || fault_moved(fault);
}

struct snapshot *reader_give_snapshot(struct reader *reader)
{
    struct snapshot *snapshot = reader->own;
    reader->own = NULL;
    return snapshot;
}

static struct named_view *add(struct reader *reader, struct bytes given, uint32_t bucket,
                              struct fault *fault)
{
    struct name name;
    if (!name_set(&name, given, fault))
        return NULL;
    name.is_hidden = reader->finds_hidden;
    struct named_view *named = malloc(sizeof *named);
    if (!named) {
        fault_no_memory(fault);
        return NULL;
    }
    *named = (struct named_view){.in_bucket = reader->buckets[bucket],
                                 .older = reader->newest,
                                 .snapshot_id = SNAPSHOT_UNCOMMITTED,
                                 .bucket = bucket};
    view_init(&named->view, &reader->cache, &name);
    reader->cache.bytes += sizeof *named;
    reader->newest = reader->buckets[bucket] = named;
    return named;
}

HOT_INLINE struct named_view *find_or_add(struct reader *reader, struct bytes given,
                                          struct fault *fault)
{
    uint32_t bucket = XXH3_64bits(given.data, given.size) % READER_BUCKETS;
    for (struct named_view *named = reader->buckets[bucket]; named; named = named->in_bucket)
        if (bytes_equal(name_bytes(&named->view.name), given))
            return named;
    return add(reader, given, bucket, fault);
}

static __attribute__((noinline)) struct named_view *
find_or_add_long(struct reader *reader, struct bytes given, struct fault *fault)
{
    struct name name;
    return name_set(&name, given, fault) ? find_or_add(reader, name_bytes(&name), fault) : NULL;
}

static __attribute__((noinline)) bool read_record(const struct reader *reader,
                                                  struct named_view *named, uint64_t now_ms,
                                                  struct fault *fault)
{
    static const struct vector no_bits;
    const struct snapshot *snapshot = reader->cache.snapshot;
    struct vector vector;
    struct fault why;
    named->snapshot_id = SNAPSHOT_UNCOMMITTED;
    named->is_missing = !catalogue_get(snapshot, &named->view.name, 0, &vector, &why);
    if (named->is_missing && why.kind != FAULT_NOT_FOUND) {
        *fault = why;
        return false;
    }
    /* Whether it has expired depends on the date too, so that is never taken as known. */
    bool expired = !named->is_missing && has_expired(vector.expires_at_ms, now_ms);
    named->is_missing |= expired;
    if (!view_update(&named->view, named->is_missing ? &no_bits : &vector, fault))
        return false;
    named->snapshot_id = expired ? SNAPSHOT_UNCOMMITTED : snapshot->id;
    return true;
}

bool reader_view(struct reader *reader, struct bytes name, struct lookup lookup, struct view **view,
                 struct fault *fault)
{
    if (UNLIKELY(reader->guests) && name_is_guest(name)) {
        reader = reader->guests;
        name = name_without_mark(name);
        lookup.as_set = false;
    }
    struct named_view *named = UNLIKELY(name_is_long(name)) ? find_or_add_long(reader, name, fault)
                                                            : find_or_add(reader, name, fault);
    if (!named)
        return false;
    bool is_current = named->snapshot_id == reader->cache.snapshot->id &&
                      named->snapshot_id != SNAPSHOT_UNCOMMITTED &&
                      !has_expired(named->view.expires_at_ms, lookup.now_ms);
    *view = &named->view;
    return (is_current || read_record(reader, named, lookup.now_ms, fault)) &&
           (!named->is_missing || lookup.as_set || catalogue_not_found(&named->view.name, fault));
}

bool reader_view_of(struct reader *reader, const struct name *name, const struct vector *vector,
                    struct view **view, struct fault *fault)
{
    struct named_view *named = find_or_add(reader, name_bytes(name), fault);
    if (!named)
        return false;
    named->snapshot_id = SNAPSHOT_UNCOMMITTED;
    *view = &named->view;
    return view_update(*view, vector, fault);
}
