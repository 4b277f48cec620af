/* Protobuf allows many ways to write one message, and protobuf-c reads only the usual one rightly.
 * It drops parts of a submessage that comes in several, refuses groups even where they are unknown,
 * and takes memory for each value of a field that is not packed. So any message that is not in the
 * usual form is first rewritten to it. */
#ifndef PROTO_NORMAL_H
#define PROTO_NORMAL_H

#include <protobuf-c/protobuf-c.h>

#include "proto/buffer.h"

/* Bounds the time. The largest frame has room for 1.9 million values that are not packed. */
#define NORMAL_FIELDS_MAX 2000000

enum normal_status {
    NORMAL_OK,
    NORMAL_MALFORMED,
    NORMAL_TOO_LARGE, /* It has too many fields, or memory has run out. */
};

/* Whether the message has only known fields, each once or as a list of strings or messages. */
bool normal_already(const ProtobufCMessageDescriptor *type, const uint8_t *bytes, size_t size);

/* Appends the same message in the usual form, without its unknown fields. */
enum normal_status normal_rewrite(const ProtobufCMessageDescriptor *type, const uint8_t *bytes,
                                  size_t size, struct buffer *out);

#endif
