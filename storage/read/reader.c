#include "storage/read/reader.h"

#include "storage/base/clock.h"

void reader_init(struct reader *reader, struct store_context *context, size_t views_bytes,
                 size_t cache_bytes)
{
    *reader = (struct reader){.context = context,
                              .views_bytes_max = views_bytes,
                              .cache = {.codec = &context->codec,
                                        .check = PART_CHECK_ONCE,
                                        .pause_ns = CLOCK_NEVER,
                                        .bytes_max = cache_bytes}};
}

void reader_free(struct reader *reader)
{
    snapshot_free(reader->own);
    arena_free(&reader->views);
    view_cache_free(&reader->cache);
}

void reader_forget(struct reader *reader)
{
    if (reader->views.total_bytes > 0)
        memset(reader->buckets, 0, sizeof reader->buckets);
    arena_clear(&reader->views);
    view_cache_clear(&reader->cache);
}

void reader_rest(struct reader *reader)
{
    if (reader->own && reader->own->is_open)
        snapshot_rest(reader->own);
}

void reader_rest_if_stale(struct reader *reader)
{
    if (reader->own && snapshot_is_stale(reader->own))
        reader_rest(reader);
}

void reader_begin_at(struct reader *reader, const struct snapshot *snapshot)
{
    if (snapshot->id != reader->views_id || reader->views.total_bytes > reader->views_bytes_max)
        reader_forget(reader);
    reader->views_id = snapshot->id;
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

struct snapshot *reader_give_snapshot(struct reader *reader)
{
    struct snapshot *snapshot = reader->own;
    reader->own = NULL;
    return snapshot;
}

bool reader_view(struct reader *reader, struct bytes given, struct view **result,
                 struct fault *fault)
{
    struct view **bucket =
        &reader->buckets[record_checksum(given.data, given.size, 0) % READER_BUCKETS];
    for (*result = *bucket; *result; *result = (*result)->next)
        if (bytes_equal(name_bytes(&(*result)->name), given))
            return true;
    struct name name;
    if (!name_set(&name, given, fault))
        return false;
    struct view *view = arena_take(&reader->views, sizeof *view);
    if (!view)
        return fault_no_memory(fault);
    if (!view_init(view, &reader->cache, &name, fault))
        return false;
    view->next = *bucket;
    *result = *bucket = view;
    return true;
}
