/* Walks the fields of a protobuf message without knowing its type. */
#ifndef PROTO_FIELDS_H
#define PROTO_FIELDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum wire_type {
    WIRE_VARINT = 0,
    WIRE_FIXED64 = 1,
    WIRE_LENGTH = 2,
    WIRE_GROUP = 3,
    WIRE_GROUP_END = 4,
    WIRE_FIXED32 = 5,
};

struct field {
    uint32_t number;
    enum wire_type type;
    const uint8_t *data; /* Its value, without a length. A group has none. */
    size_t size;
};

struct fields {
    const uint8_t *at;
    size_t bytes_left;
    size_t *fields_left; /* Counts down, and running out is `bad`. Several walks may share it. */
    bool bad;
};

static inline struct fields fields_of(const uint8_t *bytes, size_t size, size_t *fields_left)
{
    return (struct fields){bytes, size, fields_left, false};
}

/* False at the end. The message was sound if `bad` is not set then. */
bool fields_next(struct fields *fields, struct field *field);

/* Walks to the end, and tells whether the message was sound. */
bool fields_are_whole(struct fields fields);

#endif
