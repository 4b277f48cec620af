#include "server/protobuf/encode.h"

#include <stdlib.h>

#include "proto/frame.h"

/* Appends a response, as in PUT(out, id, STAT, stat, &stat). */
#define PUT(out, request_id, KIND, field, message)                                                 \
    frame_put(out,                                                                                 \
              &(Rankd__Response){.base = PROTOBUF_C_MESSAGE_INIT(&rankd__response__descriptor),    \
                                 .id = (request_id),                                               \
                                 .result_case = RANKD__RESPONSE__RESULT_##KIND,                    \
                                 .field = (message)}                                               \
                   .base)

/* protobuf-c has no const, but does not change what it packs. */
static ProtobufCBinaryData binary_of(const void *data, size_t size)
{
    return (ProtobufCBinaryData){size, (uint8_t *)data};
}

static Rankd__Summary summary_of(struct summary given)
{
    Rankd__Summary summary = RANKD__SUMMARY__INIT;
    summary.length = given.length;
    summary.ones = given.ones;
    return summary;
}

static bool put_error(struct buffer *out, uint64_t id, const struct fault *fault)
{
    static const Rankd__Error__Code codes[FAULT_KINDS] = {
        [FAULT_INVALID] = RANKD__ERROR__CODE__INVALID,
        [FAULT_NOT_FOUND] = RANKD__ERROR__CODE__NOT_FOUND,
        [FAULT_EXISTS] = RANKD__ERROR__CODE__EXISTS,
        [FAULT_RANGE] = RANKD__ERROR__CODE__RANGE,
        [FAULT_CONFLICT] = RANKD__ERROR__CODE__CONFLICT,
        [FAULT_LIMIT] = RANKD__ERROR__CODE__LIMIT,
        [FAULT_FULL] = RANKD__ERROR__CODE__FULL,
        [FAULT_DAMAGED] = RANKD__ERROR__CODE__DAMAGED,
        [FAULT_SYSTEM] = RANKD__ERROR__CODE__SYSTEM,
        [FAULT_AUTH] = RANKD__ERROR__CODE__AUTH,
        [FAULT_DENIED] = RANKD__ERROR__CODE__DENIED,
        [FAULT_UNSUPPORTED] = RANKD__ERROR__CODE__UNSUPPORTED,
        [FAULT_MALFORMED] = RANKD__ERROR__CODE__MALFORMED,
        [FAULT_TIMEOUT] = RANKD__ERROR__CODE__TIMEOUT,
    };
    Rankd__Error error = RANKD__ERROR__INIT;
    error.code = codes[fault->kind];
    error.message = (char *)fault->text;
    return PUT(out, id, ERROR, error, &error);
}

static bool put_done(struct buffer *out, uint64_t id, const struct result *result)
{
    (void)result;
    Rankd__Empty done = RANKD__EMPTY__INIT;
    return PUT(out, id, DONE, done, &done);
}

static bool put_answers(struct buffer *out, uint64_t id, const struct result *result)
{
    Rankd__Answers answers = RANKD__ANSWERS__INIT;
    answers.values = (uint64_t *)result->answers.values;
    answers.n_values = result->answers.count;
    return PUT(out, id, ANSWERS, answers, &answers);
}

static bool put_summary(struct buffer *out, uint64_t id, const struct result *result)
{
    Rankd__Summary summary = summary_of(result->summary);
    return PUT(out, id, SUMMARY, summary, &summary);
}

static bool put_stat(struct buffer *out, uint64_t id, const struct result *result)
{
    Rankd__Stat__Encoding encodings[STAT_ENCODINGS_MAX];
    Rankd__Stat__Encoding *in_use[STAT_ENCODINGS_MAX];
    Rankd__Stat stat = RANKD__STAT__INIT;
    stat.length = result->summary.length;
    stat.ones = result->summary.ones;
    stat.layout = result->stat.fast ? RANKD__LAYOUT__FAST : RANKD__LAYOUT__SUCCINCT;
    stat.block_bits = result->stat.block_bits;
    stat.depth = result->stat.depth;
    stat.stored_bytes = result->stat.stored_bytes;
    stat.encodings = in_use;
    for (size_t i = 0; i < STAT_ENCODINGS_MAX; i++) {
        const struct encoding_stat *given = &result->stat.encodings[i];
        if (given->blocks == 0)
            continue;
        rankd__stat__encoding__init(&encodings[i]);
        encodings[i].name = (char *)given->name;
        encodings[i].blocks = given->blocks;
        encodings[i].bytes = given->bytes;
        in_use[stat.n_encodings++] = &encodings[i];
    }
    return PUT(out, id, STAT, stat, &stat);
}

static bool put_listing(struct buffer *out, uint64_t id, const struct result *result)
{
    struct {
        Rankd__Listing__Item items[LISTING_PAGE_MAX];
        Rankd__Listing__Item *pointers[LISTING_PAGE_MAX];
    } *page = malloc(sizeof *page);
    if (!page)
        return false;
    Rankd__Listing listing = RANKD__LISTING__INIT;
    listing.items = page->pointers;
    listing.n_items = result->listing.count;
    listing.more = result->more;
    for (size_t i = 0; i < result->listing.count; i++) {
        const struct listed *given = &result->listing.items[i];
        Rankd__Listing__Item *item = page->pointers[i] = &page->items[i];
        rankd__listing__item__init(item);
        item->name = binary_of(given->name.data, given->name.size);
        item->length = given->summary.length;
        item->ones = given->summary.ones;
        item->damaged = given->damaged;
    }
    bool put = PUT(out, id, LISTING, listing, &listing);
    free(page);
    return put;
}

static bool put_export_chunk(struct buffer *out, uint64_t id, const struct result *result)
{
    const struct chunk *given = &result->export_chunk;
    Rankd__Summary summary = summary_of(result->summary);
    Rankd__Chunk chunk = RANKD__CHUNK__INIT;
    chunk.length = given->length;
    if (given->form == CHUNK_BITS) {
        chunk.bits = binary_of(given->data, given->data_bytes);
    } else {
        chunk.runs = (uint64_t *)given->data;
        chunk.n_runs = given->data_bytes / sizeof *chunk.runs;
    }
    Rankd__ExportChunk message = RANKD__EXPORT_CHUNK__INIT;
    message.summary = &summary;
    message.chunk = &chunk;
    message.more = result->more;
    return PUT(out, id, EXPORT_CHUNK, export_chunk, &message);
}

static bool put_backup_chunk(struct buffer *out, uint64_t id, const struct result *result)
{
    Rankd__BackupChunk message = RANKD__BACKUP_CHUNK__INIT;
    message.data = binary_of(result->backup_chunk.data, result->backup_chunk.size);
    message.more = result->more;
    return PUT(out, id, BACKUP_CHUNK, backup_chunk, &message);
}

static bool put_info(struct buffer *out, uint64_t id, const struct result *result)
{
    const struct info *given = &result->info;
    Rankd__Info info = RANKD__INFO__INIT;
    info.version = (char *)RANKD_VERSION_TEXT;
    info.format_version = given->format_version;
    info.kernel = (char *)given->kernel;
    info.threads = given->threads;
    info.uptime_seconds = given->uptime_seconds;
    info.connections = given->connections;
    info.requests = given->requests;
    info.vectors = given->usage.vectors;
    info.file_bytes = given->usage.file_bytes;
    info.used_bytes = given->usage.used_bytes;
    info.max_bytes = given->usage.max_bytes;
    return PUT(out, id, INFO, info, &info);
}

bool encode_reply(struct buffer *out, const struct reply *reply)
{
    static bool (*const encoders[])(struct buffer *, uint64_t, const struct result *) = {
        [RESULT_DONE] = put_done,
        [RESULT_ANSWERS] = put_answers,
        [RESULT_SUMMARY] = put_summary,
        [RESULT_STAT] = put_stat,
        [RESULT_LISTING] = put_listing,
        [RESULT_EXPORT_CHUNK] = put_export_chunk,
        [RESULT_BACKUP_CHUNK] = put_backup_chunk,
        [RESULT_INFO] = put_info,
    };
    if (reply->fault)
        return put_error(out, reply->id, reply->fault);
    return encoders[reply->result->kind](out, reply->id, reply->result);
}
