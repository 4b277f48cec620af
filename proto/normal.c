#include "proto/normal.h"

#include <assert.h>
#include <string.h>

#include "proto/fields.h"

enum {
    TYPE_FIELDS_MAX = 64,
    USUAL_FIELDS_MAX = 4096,
    LENGTH_BYTES = 5, /* A length is written before it is known, so it takes its longest form. */
};

static enum wire_type wire_type_of(const ProtobufCFieldDescriptor *known)
{
    switch (known->type) {
    case PROTOBUF_C_TYPE_FIXED64:
    case PROTOBUF_C_TYPE_SFIXED64:
    case PROTOBUF_C_TYPE_DOUBLE:
        return WIRE_FIXED64;
    case PROTOBUF_C_TYPE_FIXED32:
    case PROTOBUF_C_TYPE_SFIXED32:
    case PROTOBUF_C_TYPE_FLOAT:
        return WIRE_FIXED32;
    case PROTOBUF_C_TYPE_STRING:
    case PROTOBUF_C_TYPE_BYTES:
    case PROTOBUF_C_TYPE_MESSAGE:
        return WIRE_LENGTH;
    default:
        return WIRE_VARINT;
    }
}

static bool is_packable(const ProtobufCFieldDescriptor *known)
{
    return known->label == PROTOBUF_C_LABEL_REPEATED && wire_type_of(known) != WIRE_LENGTH;
}

static bool is_list(const ProtobufCFieldDescriptor *known)
{
    return known->label == PROTOBUF_C_LABEL_REPEATED && !is_packable(known);
}

/* The members of a oneof share a slot, since a later one replaces an earlier. */
static size_t slot_of(const ProtobufCMessageDescriptor *type, const ProtobufCFieldDescriptor *known)
{
    assert(type->n_fields <= TYPE_FIELDS_MAX);
    const ProtobufCFieldDescriptor *first = known;
    if (known->flags & PROTOBUF_C_FIELD_FLAG_ONEOF)
        for (first = type->fields; first->quantifier_offset != known->quantifier_offset;)
            first++;
    return (size_t)(first - type->fields);
}

/* NOLINTNEXTLINE(misc-no-recursion): it goes as deep as the schema, which has no cycle. */
bool normal_already(const ProtobufCMessageDescriptor *type, const uint8_t *bytes, size_t size)
{
    size_t fields_left = USUAL_FIELDS_MAX;
    struct fields fields = fields_of(bytes, size, &fields_left);
    uint64_t seen = 0;
    for (struct field field; fields_next(&fields, &field);) {
        const ProtobufCFieldDescriptor *known =
            protobuf_c_message_descriptor_get_field(type, field.number);
        if (!known || field.type != (is_packable(known) ? WIRE_LENGTH : wire_type_of(known)))
            return false;
        uint64_t slot = UINT64_C(1) << slot_of(type, known);
        if ((seen & slot && !is_list(known)) ||
            (known->type == PROTOBUF_C_TYPE_MESSAGE &&
             !normal_already(known->descriptor, field.data, field.size)))
            return false;
        seen |= slot;
    }
    return !fields.bad;
}

struct rewriter {
    struct buffer *out;
    size_t fields_left;
    enum normal_status status;
};

/* What a message has of one field or oneof. */
struct slot {
    const ProtobufCFieldDescriptor *known; /* NULL if nothing. */
    const uint8_t *from;                   /* What comes before this was replaced. */
    struct field last;
    size_t count;
};

static bool fail(struct rewriter *rewriter, enum normal_status status)
{
    rewriter->status = rewriter->fields_left == 0 ? NORMAL_TOO_LARGE : status;
    return false;
}

static bool put(struct rewriter *rewriter, struct buffer *out, const void *bytes, size_t size)
{
    return buffer_append(out, bytes, size) || fail(rewriter, NORMAL_TOO_LARGE);
}

/* Puts a tag, and room for a length if it has one. *start is where its value starts. */
static bool open_field(struct rewriter *rewriter, uint32_t number, enum wire_type type,
                       size_t *start)
{
    uint8_t bytes[2 * LENGTH_BYTES] = {0};
    size_t size = 0;
    uint32_t tag = number << 3 | type;
    for (; tag >= 0x80; tag >>= 7)
        bytes[size++] = (uint8_t)(tag | 0x80);
    bytes[size++] = (uint8_t)tag;
    size += type == WIRE_LENGTH ? LENGTH_BYTES : 0;
    *start = buffer_size(rewriter->out) + size;
    return put(rewriter, rewriter->out, bytes, size);
}

static void fill_in_length(struct rewriter *rewriter, size_t start)
{
    size_t length = buffer_size(rewriter->out) - start;
    uint8_t *bytes = buffer_bytes(rewriter->out) + start - LENGTH_BYTES;
    for (size_t i = 0; i < LENGTH_BYTES; i++)
        bytes[i] = (uint8_t)((length >> 7 * i & 0x7f) | (i + 1 < LENGTH_BYTES ? 0x80 : 0));
}

static bool rewrite(struct rewriter *rewriter, const ProtobufCMessageDescriptor *type,
                    const uint8_t *bytes, size_t size);

/* NOLINTNEXTLINE(misc-no-recursion): as above. */
static bool put_value(struct rewriter *rewriter, const ProtobufCFieldDescriptor *known,
                      const uint8_t *bytes, size_t size)
{
    enum wire_type type = is_packable(known) ? WIRE_LENGTH : wire_type_of(known);
    size_t start;
    if (!open_field(rewriter, known->id, type, &start))
        return false;
    bool is_put = known->type == PROTOBUF_C_TYPE_MESSAGE
                      ? rewrite(rewriter, known->descriptor, bytes, size)
                      : put(rewriter, rewriter->out, bytes, size);
    if (!is_put)
        return false;
    if (type == WIRE_LENGTH)
        fill_in_length(rewriter, start);
    return true;
}

/* Parts that are joined must each be whole, or they would be read as something else. */
static bool is_whole(struct rewriter *rewriter, const ProtobufCFieldDescriptor *known,
                     const struct field *part)
{
    enum wire_type type = wire_type_of(known);
    if (type == WIRE_VARINT)
        return part->size == 0 || part->data[part->size - 1] < 0x80;
    if (type != WIRE_LENGTH)
        return part->size % (type == WIRE_FIXED64 ? 8 : 4) == 0;
    size_t fields_left = rewriter->fields_left; /* They are counted when they are rewritten. */
    return fields_are_whole(fields_of(part->data, part->size, &fields_left));
}

/* The parts of a submessage, or of a packed field, mean the same as their bytes in a row. */
/* NOLINTNEXTLINE(misc-no-recursion): as above. */
static bool put_all(struct rewriter *rewriter, const struct slot *slot, const uint8_t *end)
{
    const ProtobufCFieldDescriptor *known = slot->known;
    size_t fields_left = SIZE_MAX; /* They have been counted. */
    struct fields fields = fields_of(slot->from, (size_t)(end - slot->from), &fields_left);
    struct buffer joined = {0};
    bool sound = true;
    for (struct field field; sound && fields_next(&fields, &field);) {
        if (field.number != known->id)
            continue;
        if (is_list(known))
            sound = put_value(rewriter, known, field.data, field.size);
        else
            sound = (is_whole(rewriter, known, &field) || fail(rewriter, NORMAL_MALFORMED)) &&
                    put(rewriter, &joined, field.data, field.size);
    }
    if (sound && !is_list(known))
        sound = put_value(rewriter, known, buffer_bytes(&joined), buffer_size(&joined));
    buffer_free(&joined);
    return sound;
}

/* A known field of another type is refused: to pass over it would be to misread the message. */
static bool fill_slots(struct rewriter *rewriter, const ProtobufCMessageDescriptor *type,
                       struct fields fields, struct slot *slots)
{
    const uint8_t *at = fields.at;
    for (struct field field; fields_next(&fields, &field); at = fields.at) {
        const ProtobufCFieldDescriptor *known =
            protobuf_c_message_descriptor_get_field(type, field.number);
        if (!known)
            continue;
        if (field.type != wire_type_of(known) && !(is_packable(known) && field.type == WIRE_LENGTH))
            return fail(rewriter, NORMAL_MALFORMED);
        struct slot *slot = &slots[slot_of(type, known)];
        if (slot->known != known)
            *slot = (struct slot){.known = known, .from = at};
        slot->last = field;
        slot->count++;
    }
    return !fields.bad || fail(rewriter, NORMAL_MALFORMED);
}

/* NOLINTNEXTLINE(misc-no-recursion): as above. */
static bool rewrite(struct rewriter *rewriter, const ProtobufCMessageDescriptor *type,
                    const uint8_t *bytes, size_t size)
{
    struct slot slots[TYPE_FIELDS_MAX];
    memset(slots, 0, type->n_fields * sizeof *slots);
    if (!fill_slots(rewriter, type, fields_of(bytes, size, &rewriter->fields_left), slots))
        return false;
    for (const struct slot *slot = slots; slot < slots + type->n_fields; slot++) {
        const ProtobufCFieldDescriptor *known = slot->known;
        if (!known)
            continue;
        bool last_wins =
            known->label != PROTOBUF_C_LABEL_REPEATED && known->type != PROTOBUF_C_TYPE_MESSAGE;
        bool is_put = last_wins || slot->count == 1
                          ? put_value(rewriter, known, slot->last.data, slot->last.size)
                          : put_all(rewriter, slot, bytes + size);
        if (!is_put)
            return false;
    }
    return true;
}

enum normal_status normal_rewrite(const ProtobufCMessageDescriptor *type, const uint8_t *bytes,
                                  size_t size, struct buffer *out)
{
    struct rewriter rewriter = {out, NORMAL_FIELDS_MAX, NORMAL_OK};
    rewrite(&rewriter, type, bytes, size);
    return rewriter.status;
}
