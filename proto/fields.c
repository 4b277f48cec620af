#include "proto/fields.h"

#define GROUP_DEPTH_MAX 100

static bool skip(struct fields *fields, uint64_t size)
{
    if (size > fields->bytes_left)
        return false;
    fields->at += size;
    fields->bytes_left -= size;
    return true;
}

static bool read_varint(struct fields *fields, uint64_t *value)
{
    *value = 0;
    for (size_t i = 0; i < 10 && i < fields->bytes_left; i++) {
        *value |= (uint64_t)(fields->at[i] & 0x7f) << 7 * i;
        if (fields->at[i] < 0x80)
            return skip(fields, i + 1);
    }
    return false;
}

/* Of a group, it reads only the tag that starts or ends it. */
static bool read_field(struct fields *fields, struct field *field)
{
    uint64_t tag;
    uint64_t number;
    if (*fields->fields_left == 0 || !read_varint(fields, &tag) || tag > UINT32_MAX ||
        tag >> 3 == 0)
        return false;
    --*fields->fields_left;
    *field = (struct field){(uint32_t)(tag >> 3), (enum wire_type)(tag & 7), fields->at, 0};
    switch (field->type) {
    case WIRE_VARINT:
        if (!read_varint(fields, &number))
            return false;
        field->size = (size_t)(fields->at - field->data);
        return true;
    case WIRE_FIXED64:
    case WIRE_FIXED32:
        field->size = field->type == WIRE_FIXED64 ? 8 : 4;
        return skip(fields, field->size);
    case WIRE_LENGTH:
        if (!read_varint(fields, &number))
            return false;
        field->data = fields->at;
        field->size = number;
        return skip(fields, number);
    default:
        return field->type == WIRE_GROUP || field->type == WIRE_GROUP_END;
    }
}

static bool skip_group(struct fields *fields, uint32_t number)
{
    uint32_t open[GROUP_DEPTH_MAX];
    open[0] = number;
    for (size_t depth = 1; depth > 0;) {
        struct field field;
        if (!read_field(fields, &field) || (field.type == WIRE_GROUP && depth == GROUP_DEPTH_MAX))
            return false;
        if (field.type == WIRE_GROUP)
            open[depth++] = field.number;
        if (field.type == WIRE_GROUP_END && open[--depth] != field.number)
            return false;
    }
    return true;
}

bool fields_next(struct fields *fields, struct field *field)
{
    if (fields->bytes_left == 0)
        return false;
    bool sound = read_field(fields, field) && field->type != WIRE_GROUP_END &&
                 (field->type != WIRE_GROUP || skip_group(fields, field->number));
    fields->bad = !sound;
    return sound;
}

bool fields_are_whole(struct fields fields)
{
    struct field field;
    bool more = true;
    while (more)
        more = fields_next(&fields, &field);
    return !fields.bad;
}
