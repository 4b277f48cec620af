#include "server/protobuf/encode.h"

#include <stdlib.h>

#include "proto/frame.h"
#include "server/coding/results.h"
#include "server/map/plan.h"

struct envelope {
    uint64_t id, map_serial;
};

/* Appends a response, as in PUT(out, envelope, STAT, stat, &stat). */
#define PUT(out, envelope, KIND, field, message)                                                   \
    frame_put(out,                                                                                 \
              &(Rankd__Response){.base = PROTOBUF_C_MESSAGE_INIT(&rankd__response__descriptor),    \
                                 .id = (envelope).id,                                              \
                                 .map_serial = (envelope).map_serial,                              \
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

static bool put_error(struct buffer *out, struct envelope envelope, const struct fault *fault)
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
        [FAULT_UNAVAILABLE] = RANKD__ERROR__CODE__UNAVAILABLE,
        [FAULT_MOVED] = RANKD__ERROR__CODE__MOVED,
        [FAULT_CROSS_SHARD] = RANKD__ERROR__CODE__CROSS_SHARD,
    };
    if (fault->kind == FAULT_IN_DOUBT) {
        Rankd__Doubt doubt = RANKD__DOUBT__INIT;
        doubt.message = (char *)fault->text;
        return PUT(out, envelope, IN_DOUBT, in_doubt, &doubt);
    }
    Rankd__Error error = RANKD__ERROR__INIT;
    error.code = codes[fault->kind];
    error.message = (char *)fault->text;
    return PUT(out, envelope, ERROR, error, &error);
}

static bool put_done(struct buffer *out, struct envelope envelope, const struct result *result)
{
    (void)result;
    Rankd__Empty done = RANKD__EMPTY__INIT;
    return PUT(out, envelope, DONE, done, &done);
}

static bool put_answers(struct buffer *out, struct envelope envelope, const struct result *result)
{
    Rankd__Answers answers = RANKD__ANSWERS__INIT;
    answers.values = (uint64_t *)result->answers.values;
    answers.n_values = result->answers.count;
    return PUT(out, envelope, ANSWERS, answers, &answers);
}

static bool put_summary(struct buffer *out, struct envelope envelope, const struct result *result)
{
    Rankd__Summary summary = summary_of(result->summary);
    return PUT(out, envelope, SUMMARY, summary, &summary);
}

static bool put_stat(struct buffer *out, struct envelope envelope, const struct result *result)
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
    stat.pending_flips = result->stat.pending_flips;
    stat.expires_at_ms = result->stat.expires_at_ms;
    stat.has_explicit_depth = result->stat.has_explicit_depth;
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
    return PUT(out, envelope, STAT, stat, &stat);
}

static bool put_listing(struct buffer *out, struct envelope envelope, const struct result *result)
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
        item->long_name = binary_of(given->long_name.data, given->long_name.size);
        item->name = binary_of(given->name.data, given->name.size);
        item->length = given->summary.length;
        item->ones = given->summary.ones;
        item->expires_at_ms = given->expires_at_ms;
        item->damaged = given->damaged;
    }
    bool put = PUT(out, envelope, LISTING, listing, &listing);
    free(page);
    return put;
}

static bool put_export_chunk(struct buffer *out, struct envelope envelope,
                             const struct result *result)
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
    return PUT(out, envelope, EXPORT_CHUNK, export_chunk, &message);
}

static bool put_backup_chunk(struct buffer *out, struct envelope envelope,
                             const struct result *result)
{
    Rankd__BackupChunk message = RANKD__BACKUP_CHUNK__INIT;
    message.data = binary_of(result->backup_chunk.data, result->backup_chunk.size);
    message.more = result->more;
    return PUT(out, envelope, BACKUP_CHUNK, backup_chunk, &message);
}

static bool put_info(struct buffer *out, struct envelope envelope, const struct result *result)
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
    return PUT(out, envelope, INFO, info, &info);
}

static bool put_outcomes(struct buffer *out, struct envelope envelope, const struct result *result)
{
    Rankd__Outcomes__Item items[COMMAND_CHANGES_MAX];
    Rankd__Outcomes__Item *pointers[COMMAND_CHANGES_MAX];
    Rankd__Outcomes outcomes = RANKD__OUTCOMES__INIT;
    outcomes.items = pointers;
    outcomes.n_items = result->changes.count;
    for (size_t i = 0; i < result->changes.count; i++) {
        const struct change *given = &result->changes.items[i];
        rankd__outcomes__item__init(pointers[i] = &items[i]);
        items[i].length = given->summary.length;
        items[i].ones = given->summary.ones;
        items[i].changed = given->positions;
        items[i].n_changed = given->count;
    }
    return PUT(out, envelope, OUTCOMES, outcomes, &outcomes);
}

static bool put_position_chunk(struct buffer *out, struct envelope envelope,
                               const struct result *result)
{
    Rankd__PositionChunk chunk = RANKD__POSITION_CHUNK__INIT;
    chunk.positions = (uint64_t *)result->answers.values;
    chunk.n_positions = result->answers.count;
    chunk.more = result->more;
    return PUT(out, envelope, POSITION_CHUNK, position_chunk, &chunk);
}

static bool put_removed(struct buffer *out, struct envelope envelope, const struct result *result)
{
    Rankd__Removed removed = RANKD__REMOVED__INIT;
    removed.count = result->removed;
    removed.more = result->more;
    return PUT(out, envelope, REMOVED, removed, &removed);
}

static bool put_compacted(struct buffer *out, struct envelope envelope, const struct result *result)
{
    Rankd__Compacted compacted = RANKD__COMPACTED__INIT;
    compacted.bytes_before = result->compacted.bytes_before;
    compacted.bytes_after = result->compacted.bytes_after;
    return PUT(out, envelope, COMPACTED, compacted, &compacted);
}

static bool put_roster(struct buffer *out, struct envelope envelope, const struct result *result)
{
    const struct roster *given = result->roster;
    Rankd__Roster__Member members[ROSTER_MEMBERS_MAX];
    Rankd__Roster__Member *pointers[ROSTER_MEMBERS_MAX];
    Rankd__Roster__Audit audits[ROSTER_MEMBERS_MAX];
    Rankd__Roster roster = RANKD__ROSTER__INIT;
    roster.cluster = (char *)given->cluster;
    roster.shard = (char *)given->shard;
    roster.head = given->head;
    roster.log_entries = given->log_entries;
    roster.log_bytes = given->log_bytes;
    roster.members = pointers;
    roster.n_members = given->count;
    for (size_t i = 0; i < given->count; i++) {
        const struct member *member = &given->members[i];
        rankd__roster__member__init(pointers[i] = &members[i]);
        members[i].address = (char *)member->address;
        members[i].state = (Rankd__Roster__Member__State)member->state;
        members[i].applied = member->applied;
        members[i].problem = (char *)member->problem;
        rankd__roster__audit__init(members[i].audit = &audits[i]);
        audits[i].index = member->audit.index;
        audits[i].state = (Rankd__Roster__Audit__State)member->audit.state;
        audits[i].vectors = member->audit.vectors;
        audits[i].digest = member->audit.digest;
    }
    return PUT(out, envelope, ROSTER, roster, &roster);
}

static bool put_map(struct buffer *out, struct envelope envelope, const struct result *result)
{
    const struct map *given = result->shards.map;
    Rankd__Map__Shard shards[MAP_SHARDS_MAX];
    Rankd__Map__Shard *pointers[MAP_SHARDS_MAX];
    Rankd__Map map = RANKD__MAP__INIT;
    map.serial = given->serial;
    map.shards = pointers;
    map.n_shards = given->count;
    map.owners = binary_of(given->owners, sizeof given->owners);
    map.is_moving = plan_has_work(given);
    map.slots_left = plan_slots_left(given);
    map.moved_bytes = result->shards.moved_bytes;
    map.problem = (char *)result->shards.problem;
    for (size_t i = 0; i < given->count; i++) {
        rankd__map__shard__init(pointers[i] = &shards[i]);
        shards[i].name = (char *)given->shards[i].name;
        shards[i].serial = given->shards[i].serial;
        shards[i].state = (Rankd__Map__Shard__State)given->shards[i].state;
        shards[i].addresses = given->shards[i].addresses;
    }
    return PUT(out, envelope, MAP, map, &map);
}

static bool put_forwarded(struct buffer *out, struct envelope envelope, const struct result *result)
{
    struct buffer coded = {0};
    Rankd__Forwarded forwarded = RANKD__FORWARDED__INIT;
    bool is_put = result_write(&coded, result);
    forwarded.result = binary_of(buffer_bytes(&coded), buffer_size(&coded));
    is_put = is_put && PUT(out, envelope, FORWARDED, forwarded, &forwarded);
    buffer_free(&coded);
    return is_put;
}

bool encode_reply(struct buffer *out, const struct reply *reply, bool is_for_node)
{
    static bool (*const encoders[])(struct buffer *, struct envelope, const struct result *) = {
        [RESULT_DONE] = put_done,
        [RESULT_ANSWERS] = put_answers,
        [RESULT_SUMMARY] = put_summary,
        [RESULT_STAT] = put_stat,
        [RESULT_LISTING] = put_listing,
        [RESULT_EXPORT_CHUNK] = put_export_chunk,
        [RESULT_BACKUP_CHUNK] = put_backup_chunk,
        [RESULT_INFO] = put_info,
        [RESULT_CHANGES] = put_outcomes,
        [RESULT_POSITION_CHUNK] = put_position_chunk,
        [RESULT_REMOVED] = put_removed,
        [RESULT_COMPACTED] = put_compacted,
        [RESULT_ROSTER] = put_roster,
        [RESULT_MAP] = put_map,
    };
    struct envelope envelope = {reply->id, reply->map_serial};
    if (reply->fault)
        return put_error(out, envelope, reply->fault);
    enum result_kind kind = reply->result->kind;
    if (is_for_node && kind != RESULT_DONE && kind != RESULT_MAP)
        return put_forwarded(out, envelope, reply->result);
    return encoders[kind](out, envelope, reply->result);
}
