#include "proto/quick.h"

#include <stdbool.h>
#include <string.h>

/* Inlined, the helpers keep their cursors in registers. */
#define INLINE static inline __attribute__((always_inline))

/* A field's number and wire type. The envelope is the same in a request and a response. */
enum {
    TAG_ID = 1 << 3,
    TAG_BODY = 2 << 3 | 2,
    TAG_NAME = 1 << 3 | 2,
    TAG_KIND = 2 << 3,
    TAG_QUERY_VALUES = 3 << 3 | 2,
    TAG_ANSWER_VALUES = 1 << 3 | 2,
    FIELD_BYTES_MAX = 11, /* A tag and a varint. */
};

/* What the two have. Answers have no name and no kind. */
struct parts {
    uint64_t id, kind;
    ProtobufCBinaryData name, values;
};

INLINE bool take_apart(const ProtobufCMessage *message, struct parts *parts)
{
    const Rankd__Request *request = (const Rankd__Request *)message;
    const Rankd__Response *response = (const Rankd__Response *)message;
    if (message->descriptor == &rankd__request__descriptor &&
        request->command_case == RANKD__REQUEST__COMMAND_QUERY && request->timeout_ms == 0 &&
        !request->stale && request->shard.len == 0 && !request->query->as_set) {
        const Rankd__Query *query = request->query;
        *parts = (struct parts){request->id,
                                (uint64_t)(int64_t)(int32_t)query->kind,
                                query->name,
                                {8 * query->n_values, (uint8_t *)query->values}};
        return true;
    }
    if (message->descriptor == &rankd__response__descriptor &&
        response->result_case == RANKD__RESPONSE__RESULT_ANSWERS && response->map_serial == 0) {
        *parts = (struct parts){
            .id = response->id,
            .values = {8 * response->answers->n_values, (uint8_t *)response->answers->values}};
        return true;
    }
    return false;
}

size_t quick_size_bound(const ProtobufCMessage *message)
{
    struct parts parts;
    return take_apart(message, &parts)
               ? (size_t)5 * FIELD_BYTES_MAX + parts.name.len + parts.values.len
               : 0;
}

/* Of a tag and a varint; proto3 leaves out a field that is 0. */
static size_t field_size(uint64_t value)
{
    return value ? 2 + (size_t)(63 - __builtin_clzll(value)) / 7 : 0;
}

INLINE uint8_t *put_field(uint8_t *at, uint8_t tag, uint64_t value)
{
    if (value == 0 && tag != TAG_BODY)
        return at;
    for (*at++ = tag; value >= 0x80; value >>= 7)
        *at++ = (uint8_t)(value | 0x80);
    *at++ = (uint8_t)value;
    return at;
}

INLINE uint8_t *put_bytes(uint8_t *at, uint8_t tag, ProtobufCBinaryData bytes)
{
    return bytes.len ? mempcpy(put_field(at, tag, bytes.len), bytes.data, bytes.len) : at;
}

size_t quick_pack(const ProtobufCMessage *message, uint8_t *bytes)
{
    struct parts parts = {0};
    bool is_query =
        take_apart(message, &parts) && message->descriptor == &rankd__request__descriptor;
    uint8_t *at = put_field(bytes, TAG_ID, parts.id);
    at = put_field(at, TAG_BODY,
                   field_size(parts.name.len) + parts.name.len + field_size(parts.kind) +
                       field_size(parts.values.len) + parts.values.len);
    at = put_bytes(at, TAG_NAME, parts.name);
    at = put_field(at, TAG_KIND, parts.kind);
    at = put_bytes(at, is_query ? TAG_QUERY_VALUES : TAG_ANSWER_VALUES, parts.values);
    return (size_t)(at - bytes);
}

struct cursor {
    const uint8_t *at, *end;
};

/* Takes the field if it comes next and has a varint of up to `bits` bits. Otherwise it gives 0 and
 * stays, so that the cursor never reaches the end. */
INLINE uint64_t take_field(struct cursor *cursor, uint8_t tag, unsigned bits)
{
    if (cursor->at == cursor->end || *cursor->at != tag)
        return 0;
    uint64_t value = 0;
    const uint8_t *at = cursor->at + 1;
    for (unsigned shift = 0; shift < bits && at < cursor->end; shift += 7) {
        value |= (uint64_t)(*at & 0x7f) << shift;
        if (*at++ < 0x80) {
            cursor->at = at;
            return value;
        }
    }
    return 0;
}

INLINE ProtobufCBinaryData take_bytes(struct cursor *cursor, uint8_t tag)
{
    struct cursor after = *cursor;
    size_t size = take_field(&after, tag, 28);
    if (size == 0 || size > (size_t)(after.end - after.at))
        return (ProtobufCBinaryData){0, NULL};
    cursor->at = after.at + size;
    return (ProtobufCBinaryData){size, (uint8_t *)after.at};
}

struct unpacked {
    union {
        Rankd__Request request;
        Rankd__Response response;
    };
    union {
        Rankd__Query query;
        Rankd__Answers answers;
    };
    uint64_t values[]; /* And then the name. */
};

static void *assemble(const struct parts *parts, bool is_query, ProtobufCAllocator *allocator)
{
    struct unpacked *whole = allocator->alloc(allocator->allocator_data,
                                              sizeof *whole + parts->values.len + parts->name.len);
    if (!whole)
        return NULL;
    uint8_t *name = mempcpy(whole->values, parts->values.data, parts->values.len);
    if (is_query) {
        whole->query =
            (Rankd__Query){PROTOBUF_C_MESSAGE_INIT(&rankd__query__descriptor),
                           {parts->name.len, memcpy(name, parts->name.data, parts->name.len)},
                           (Rankd__Query__Kind)parts->kind,
                           parts->values.len / 8,
                           whole->values,
                           false};
        whole->request =
            (Rankd__Request){.base = PROTOBUF_C_MESSAGE_INIT(&rankd__request__descriptor),
                             .id = parts->id,
                             .command_case = RANKD__REQUEST__COMMAND_QUERY,
                             .query = &whole->query};
    } else {
        whole->answers = (Rankd__Answers){PROTOBUF_C_MESSAGE_INIT(&rankd__answers__descriptor),
                                          parts->values.len / 8, whole->values};
        whole->response =
            (Rankd__Response){.base = PROTOBUF_C_MESSAGE_INIT(&rankd__response__descriptor),
                              .id = parts->id,
                              .result_case = RANKD__RESPONSE__RESULT_ANSWERS,
                              .answers = &whole->answers};
    }
    return whole;
}

void *quick_unpack(const ProtobufCMessageDescriptor *type, ProtobufCAllocator *allocator,
                   const uint8_t *bytes, size_t size)
{
    bool is_query = type == &rankd__request__descriptor;
    struct cursor outer = {bytes, bytes + size};
    struct parts parts = {.id = take_field(&outer, TAG_ID, 63)};
    ProtobufCBinaryData body = take_bytes(&outer, TAG_BODY);
    if (body.len == 0 || outer.at != outer.end ||
        (!is_query && type != &rankd__response__descriptor))
        return NULL;
    struct cursor inner = {body.data, body.data + body.len};
    if (is_query) {
        parts.name = take_bytes(&inner, TAG_NAME);
        parts.kind = take_field(&inner, TAG_KIND, 7);
    }
    parts.values = take_bytes(&inner, is_query ? TAG_QUERY_VALUES : TAG_ANSWER_VALUES);
    bool usual = inner.at == inner.end && parts.values.len > 0 && parts.values.len % 8 == 0 &&
                 (parts.name.len > 0 || !is_query);
    return usual ? assemble(&parts, is_query, allocator) : NULL;
}
