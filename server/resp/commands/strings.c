/* The commands that take a vector as a string of bytes. */
#include "proto/redis_names.h"
#include "server/resp/commands/common.h"

/* A value up to this size is written as so many changed bits, and not into its blocks. */
#define SMALL_VALUE_BYTES 512

/* Bytes on their way from a vector into the reply. A state starts with this, if it has any. */
struct reading {
    size_t size, reply_at;
    uint64_t bits_done;
    stage *then;
};

static void set_run(uint8_t *bytes, uint64_t from, uint64_t to)
{
    for (; from < to && (from % 8 != 0 || to - from < 8); from++)
        bytes[from / 8] |= (uint8_t)(0x80 >> from % 8);
    memset(bytes + from / 8, 0xff, (to - from) / 8);
    for (from += (to - from) / 8 * 8; from < to; from++)
        bytes[from / 8] |= (uint8_t)(0x80 >> from % 8);
}

static void copy_bits(uint8_t *bytes, uint64_t at, const struct chunk *chunk)
{
    const uint8_t *source = chunk->data;
    uint64_t whole = at % 8 == 0 ? chunk->length / 8 : 0;
    redis_reverse_bits(bytes + at / 8, source, whole);
    for (uint64_t i = 8 * whole; i < chunk->length; i++)
        bytes[(at + i) / 8] |= (uint8_t)((source[i / 8] >> i % 8 & 1) << (7 - (at + i) % 8));
}

static void take_chunk(struct call *call)
{
    struct reading *reading = call->state;
    const struct chunk *chunk = &call->result->export_chunk;
    const uint64_t *edges = chunk->data;
    uint8_t *bytes = buffer_bytes(call->out->buffer) + reading->reply_at;
    if (call->result->kind != RESULT_EXPORT_CHUNK ||
        chunk->length > 8 * reading->size - reading->bits_done) {
        call_fail(call, "another node has sent more of a value than it has");
        return;
    }
    if (chunk->form == CHUNK_BITS)
        copy_bits(bytes, reading->bits_done, chunk);
    for (size_t i = 0; chunk->form == CHUNK_RUNS && i < chunk->data_bytes / sizeof *edges; i += 2)
        set_run(bytes, reading->bits_done + edges[i], reading->bits_done + edges[i + 1]);
    reading->bits_done += chunk->length;
    if (call->result->more)
        call_ask(call, (struct command){.kind = COMMAND_NEXT}, take_chunk);
    else if (reading->then)
        reading->then(call);
}

/* Only now has the store found room for the reply. */
static void take_first_chunk(struct call *call)
{
    struct reading *reading = call->state;
    reading->reply_at = put_bulk_of_zeros(call->out, reading->size);
    if (!call->out->lacks_memory)
        take_chunk(call);
}

/* Puts bytes [from, to) of a key that has been looked up, or null if it is missing. `then` may be
 * NULL. The call's state is a reading. */
static void put_value(struct call *call, struct bytes name, uint64_t from, uint64_t to, stage *then)
{
    struct reading *reading = call->state;
    if (!call_has_room(call, to - from))
        return;
    if (from < to) {
        *reading = (struct reading){.size = to - from, .then = then};
        /* A buffer that grows takes a quarter more than it holds. */
        call->reply_room = output_size(call->out) / 4 * 5 + reading->size;
        call_ask(call,
                 (struct command){COMMAND_EXPORT, name, .export_range = {8 * from, 8 * to, true}},
                 take_first_chunk);
        return;
    }
    if (call->key.exists)
        put_text(call->out, "");
    else
        put_null(call->out);
    if (then)
        then(call);
}

static void get_key(struct call *call)
{
    put_value(call, call->words[1], 0, call->key.bytes, NULL);
}

void run_get(struct call *call)
{
    if ((call->state = call_take(call, sizeof(struct reading))))
        call_look_up(call, call->words[1], get_key);
}

struct several {
    struct reading reading;
    size_t at; /* The word of the key at hand. */
};

static void look_up_next(struct call *call);

static void take_one_of_several(struct call *call)
{
    struct reading *reading = call->state;
    reading->size = (call->result->summary.length + 7) / 8;
    if (call->result->shape.block_bits == 0) { /* It is missing by now. */
        put_null(call->out);
        look_up_next(call);
    } else if (call_has_room(call, reading->size)) {
        take_first_chunk(call);
    }
}

/* Across shards, the key may change after its look-up. So the export alone makes the reply. */
static void get_one_of_several(struct call *call)
{
    const struct several *several = call->state;
    put_value(call, call->words[several->at], 0, call->key.bytes, look_up_next);
    if (call->has_asked && call->command.kind == COMMAND_EXPORT)
        call_ask(call, (struct command){COMMAND_EXPORT, call->command.name, .as_set = true},
                 take_one_of_several);
}

static void look_up_next(struct call *call)
{
    struct several *several = call->state;
    if (++several->at < call->count)
        call_look_up(call, call->words[several->at], get_one_of_several);
}

void run_mget(struct call *call)
{
    put_array(call->out, call->count - 1);
    if ((call->state = call_take(call, sizeof(struct several))))
        look_up_next(call);
}

struct part {
    struct reading reading;
    struct span span;
};

static void get_part(struct call *call)
{
    const struct part *part = call->state;
    uint64_t from;
    uint64_t to;
    if (span_is_backwards(part->span) || !span_clip(part->span, call->key.bytes, &from, &to))
        put_text(call->out, "");
    else
        put_value(call, call->words[1], from, to, NULL);
}

void run_getrange(struct call *call)
{
    struct part *part = call->state = call_take(call, sizeof *part);
    if (part && call_integer(call, call->words[2], &part->span.first) &&
        call_integer(call, call->words[3], &part->span.last))
        call_look_up(call, call->words[1], get_part);
}

static void put_key_length(struct call *call)
{
    put_integer(call->out, (int64_t)call->key.bytes);
}

void run_strlen(struct call *call)
{
    call_look_up(call, call->words[1], put_key_length);
}

/* NULL without memory. */
static const uint8_t *bits_of(struct call *call, struct bytes value)
{
    uint8_t *bits = call_take(call, value.size);
    if (bits)
        redis_reverse_bits(bits, value.data, value.size);
    return bits;
}

/* Nobody knows how far a value will grow, and the largest blocks take the least space. */
static void upload(struct call *call, enum command_kind kind, uint64_t expires_at_ms, stage *then)
{
    struct bytes value = call->words[2];
    struct chunk chunk = {8 * value.size, CHUNK_BITS, bits_of(call, value), value.size, 0};
    struct upload_options options = {.replace = true, .expect = VECTOR_LENGTH_MAX};
    if (chunk.data)
        call_ask(call,
                 (struct command){kind, call->words[1], .upload = {chunk, false, options},
                                  .expires_at_ms = expires_at_ms},
                 then);
}

enum set_option {
    SET_NX,
    SET_XX,
    SET_GET,
    SET_KEEPTTL, /* From here on, they exclude each other. */
    SET_EX,      /* From here on, a time follows. */
    SET_PX,
    SET_EXAT,
    SET_PXAT,
    SET_OPTIONS,
};

struct set_state {
    struct reading reading;
    bool has[SET_OPTIONS];
    enum set_option expiry; /* SET_NX for none. */
    uint64_t expires_at_ms;
};

static bool parse_time(struct call *call, struct bytes word, struct set_state *set)
{
    int64_t time;
    int64_t unit_ms = set->expiry == SET_EX || set->expiry == SET_EXAT ? 1000 : 1;
    int64_t start_ms = set->expiry <= SET_PX ? (int64_t)call->now_ms : 0;
    if (!call_integer(call, word, &time))
        return false;
    if (time <= 0 || time > (INT64_MAX - start_ms) / unit_ms)
        return call_fail(call, "invalid expire time in 'set' command");
    set->expires_at_ms = (uint64_t)(start_ms + time * unit_ms);
    return true;
}

static bool parse_set(struct call *call, struct set_state *set)
{
    static const char *const names[SET_OPTIONS] = {"nx", "xx", "get",  "keepttl",
                                                   "ex", "px", "exat", "pxat"};
    size_t time_at = 0;
    for (size_t at = 3; at < call->count; at++) {
        enum set_option option = word_find(call->words[at], names, SET_OPTIONS);
        bool clashes = option >= SET_KEEPTTL && set->expiry && set->expiry != option;
        if (option >= SET_EX)
            time_at = ++at;
        if (option == SET_OPTIONS || clashes || at == call->count)
            return call_fail_syntax(call);
        set->has[option] = true;
        if (option >= SET_KEEPTTL)
            set->expiry = option;
    }
    if (set->has[SET_NX] && set->has[SET_XX])
        return call_fail_syntax(call);
    return time_at == 0 || parse_time(call, call->words[time_at], set);
}

static void confirm_set(struct call *call)
{
    const struct set_state *set = call->state;
    if (!set->has[SET_GET])
        put_simple(call->out, "OK");
}

static void store_value(struct call *call)
{
    const struct set_state *set = call->state;
    uint64_t expires_at_ms = set->has[SET_KEEPTTL] ? call->key.expires_at_ms : set->expires_at_ms;
    if (set->has[call->key.exists ? SET_NX : SET_XX]) {
        if (!set->has[SET_GET])
            put_null(call->out);
    } else if (expires_at_ms != 0 && expires_at_ms <= call->now_ms) {
        call_ask(call, removal_of(&call->words[1], 1), confirm_set);
    } else {
        upload(call, COMMAND_BUILD, expires_at_ms, confirm_set);
    }
}

static void get_old_value(struct call *call)
{
    put_value(call, call->words[1], 0, call->key.bytes, store_value);
}

/* Without options it reads nothing, and so also replaces a vector that is damaged. */
void run_set(struct call *call)
{
    struct set_state *set = call->state = call_take(call, sizeof *set);
    if (!set || !parse_set(call, set))
        return;
    if (call->count == 3)
        store_value(call);
    else
        call_look_up(call, call->words[1], set->has[SET_GET] ? get_old_value : store_value);
}

/* Lists the zeros for the first change and the ones for the second. */
static bool give_as_positions(struct call *call, struct bytes value, uint64_t from,
                              struct change *changes)
{
    uint64_t *positions = call_take(call, 16 * value.size * sizeof *positions);
    if (!positions)
        return false;
    changes[0].positions = positions;
    changes[1].positions = positions + 8 * value.size;
    for (size_t i = 0; i < 8 * value.size; i++) {
        struct change *change = &changes[value.data[i / 8] >> (7 - i % 8) & 1];
        change->positions[change->count++] = from + i;
    }
    return true;
}

/* The first change clears the value's range, and the second sets its ones there. */
static bool give_as_mask(struct call *call, struct bytes value, uint64_t from,
                         struct change *changes)
{
    for (size_t i = 0; i < 2; i++) {
        changes[i].has_range = true;
        changes[i].from = from;
        changes[i].to = from + 8 * value.size;
    }
    changes[1].mask = bits_of(call, value);
    return changes[1].mask != NULL;
}

static void overwrite(struct call *call, uint64_t at, struct bytes value)
{
    if (at > VECTOR_LENGTH_MAX / 8 - value.size) {
        call_fail(call, "string exceeds maximum allowed size (2^62 bits)");
        return;
    }
    uint64_t from = 8 * at;
    uint64_t to = from + 8 * value.size;
    struct change *changes = call_take(call, 2 * sizeof *changes);
    if (!changes)
        return;
    changes[0] = (struct change){call->words[1], CHANGE_CLEAR, .length_min = to};
    changes[1] = (struct change){call->words[1], CHANGE_SET, .length_min = to};
    bool has_memory = value.size > SMALL_VALUE_BYTES
                          ? give_as_mask(call, value, from, changes)
                          : give_as_positions(call, value, from, changes);
    if (has_memory)
        call_ask(call, changes_of(changes, 2), reply_length);
}

void run_setrange(struct call *call)
{
    int64_t at;
    if (!call_integer(call, call->words[2], &at))
        return;
    if (at < 0)
        call_fail(call, "offset is out of range");
    else if (call->words[3].size == 0)
        call_look_up(call, call->words[1], put_key_length);
    else
        overwrite(call, (uint64_t)at, call->words[3]);
}

/* A vector from the other protocol may end within a byte, which the value must not fill. */
static void append_to_key(struct call *call)
{
    if (!call->key.exists)
        upload(call, COMMAND_BUILD, 0, reply_length);
    else if (call->result->summary.length % 8 == 0)
        upload(call, COMMAND_APPEND, 0, reply_length);
    else
        overwrite(call, call->key.bytes, call->words[2]);
}

void run_append(struct call *call)
{
    call_look_up(call, call->words[1], append_to_key);
}
