#include "server/session/reads.h"

#include <stdlib.h>

#include "storage/read/listing.h"
#include "storage/read/survey.h"

_Static_assert((int)RANKD__QUERY__KIND__PREV == QUERY_PREV && QUERY_PREV + 1 == QUERY_KINDS,
               "the protocol numbers the queries as the store does");

bool reads_find(struct reader *reader, const Rankd__Query *query, struct view **view,
                struct fault *fault)
{
    struct name name;
    return name_set(&name, query->name.data, query->name.len, fault) &&
           reader_begin(reader, fault) && reader_view(reader, &name, view, fault);
}

bool reads_check(const struct view *view, const Rankd__Query *query, struct fault *fault)
{
    if ((unsigned)query->kind >= QUERY_KINDS)
        return FAIL(fault, FAULT_UNSUPPORTED, "this server has no query of kind %d", query->kind);
    if (query->n_values > FRAME_VALUES_MAX)
        return FAIL(fault, FAULT_LIMIT, "a batch has at most %d values, not %zu", FRAME_VALUES_MAX,
                    query->n_values);
    return query_check(view, (enum query_kind)query->kind, query->values, query->n_values, fault);
}

static bool serve_query(struct reader *reader, Rankd__Request *request, struct buffer *out,
                        struct fault *fault)
{
    Rankd__Query *query = request->query;
    enum query_kind kind = (enum query_kind)query->kind;
    struct view *view;
    return reads_find(reader, query, &view, fault) && reads_check(view, query, fault) &&
           query_answer(view, kind, query->values, query->n_values, fault) &&
           (reply_answers(out, request->id, query->values,
                          query_answer_count(kind, query->n_values)) ||
            fault_no_memory(fault));
}

static bool serve_stat(const struct service *service, MDB_txn *txn, const Rankd__Request *request,
                       struct buffer *out, struct fault *fault)
{
    struct name name;
    struct survey survey;
    if (!name_set(&name, request->stat->name.data, request->stat->name.len, fault) ||
        !survey_vector(service->store, txn, &name, false, &survey, fault))
        return false;
    Rankd__Stat__Encoding encodings[ENCODING_COUNT];
    Rankd__Stat__Encoding *in_use[ENCODING_COUNT];
    Rankd__Stat stat = RANKD__STAT__INIT;
    stat.length = survey.vector.length;
    stat.ones = vector_ones(&survey.vector);
    stat.layout =
        survey.vector.policy == POLICY_FAST ? RANKD__LAYOUT__FAST : RANKD__LAYOUT__SUCCINCT;
    stat.block_bits = 1U << vector_block_shift(&survey.vector);
    stat.depth = stat.layout == RANKD__LAYOUT__FAST ? 0 : survey.vector.tree_depth;
    stat.stored_bytes = survey.stored_bytes;
    stat.encodings = in_use;
    for (enum encoding_tag tag = 0; tag < ENCODING_COUNT; tag++) {
        rankd__stat__encoding__init(&encodings[tag]);
        encodings[tag].name = (char *)codec_encoding_name(tag);
        encodings[tag].blocks = survey.encodings[tag].blocks;
        encodings[tag].bytes = survey.encodings[tag].bytes;
        if (encodings[tag].blocks > 0)
            in_use[stat.n_encodings++] = &encodings[tag];
    }
    return frame_put(out, REPLY(request->id, STAT, stat, &stat)) || fault_no_memory(fault);
}

static bool serve_verify(const struct service *service, MDB_txn *txn, const Rankd__Request *request,
                         struct buffer *out, struct fault *fault)
{
    ProtobufCBinaryData given = request->verify->name;
    struct name name;
    struct survey survey;
    bool sound = given.len == 0
                     ? survey_store(service->store, txn, fault)
                     : name_set(&name, given.data, given.len, fault) &&
                           survey_vector(service->store, txn, &name, true, &survey, fault);
    return sound && (reply_done(out, request->id) || fault_no_memory(fault));
}

struct page {
    struct listing listing;
    Rankd__Listing__Item items[LISTING_PAGE_MAX];
    Rankd__Listing__Item *pointers[LISTING_PAGE_MAX];
};

static bool reply_page(struct buffer *out, uint64_t id, struct page *page)
{
    Rankd__Listing listing = RANKD__LISTING__INIT;
    listing.items = page->pointers;
    listing.n_items = page->listing.count;
    listing.more = page->listing.more;
    for (size_t i = 0; i < page->listing.count; i++) {
        const struct listed *listed = &page->listing.items[i];
        Rankd__Listing__Item *item = page->pointers[i] = &page->items[i];
        rankd__listing__item__init(item);
        item->name = (ProtobufCBinaryData){min64(listed->name.mv_size, NAME_BYTES_MAX),
                                           listed->name.mv_data};
        item->length = listed->length;
        item->ones = listed->ones;
        item->damaged = listed->damaged;
    }
    return frame_put(out, REPLY(id, LISTING, listing, &listing));
}

static bool serve_list(const struct store *store, MDB_txn *txn, const Rankd__Request *request,
                       struct buffer *out, struct fault *fault)
{
    const Rankd__List *list = request->list;
    struct page *page = malloc(sizeof *page);
    if (!page)
        return fault_no_memory(fault);
    bool served =
        listing_read(store, txn, value_of(list->prefix.data, list->prefix.len),
                     value_of(list->after.data, list->after.len), &page->listing, fault) &&
        (reply_page(out, request->id, page) || fault_no_memory(fault));
    free(page);
    return served;
}

static bool serve_info(const struct service *service, MDB_txn *txn, uint64_t id, struct buffer *out,
                       struct fault *fault)
{
    struct store_usage usage;
    if (!store_usage(service->store, txn, &usage, fault))
        return false;
    Rankd__Info info = RANKD__INFO__INIT;
    info.version = (char *)RANKD_VERSION_TEXT;
    info.format_version = STORE_FORMAT_VERSION;
    info.kernel = (char *)service->store->codec.kernel->name;
    info.threads = service->threads;
    info.uptime_seconds = (service_now_ns() - service->started_ns) / 1000000000;
    info.connections = counter_get(&service->connections);
    info.requests = service_requests(service);
    info.vectors = usage.vectors;
    info.file_bytes = usage.file_bytes;
    info.used_bytes = usage.used_bytes;
    info.max_bytes = service->store->max_bytes;
    return frame_put(out, REPLY(id, INFO, info, &info)) || fault_no_memory(fault);
}

bool reads_serve(const struct service *service, struct reader *reader, Rankd__Request *request,
                 struct buffer *out, struct fault *fault)
{
    if (!reader_begin(reader, fault))
        return false;
    switch (request->command_case) {
    case RANKD__REQUEST__COMMAND_QUERY:
        return serve_query(reader, request, out, fault);
    case RANKD__REQUEST__COMMAND_STAT:
        return serve_stat(service, reader->txn, request, out, fault);
    case RANKD__REQUEST__COMMAND_VERIFY:
        return serve_verify(service, reader->txn, request, out, fault);
    case RANKD__REQUEST__COMMAND_LIST:
        return serve_list(service->store, reader->txn, request, out, fault);
    default:
        return serve_info(service, reader->txn, request->id, out, fault);
    }
}
