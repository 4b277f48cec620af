/* Queries and answers, written and read without protobuf-c's walk over its descriptors, which costs
 * more than a rank does. The bytes are the same. Any other message, and any other way to write
 * these two, is left to the library. */
#ifndef PROTO_QUICK_H
#define PROTO_QUICK_H

#include "rankd.pb-c.h"

/* The most bytes that quick_pack writes for a message, or 0 if it is not one of the two. */
size_t quick_size_bound(const ProtobufCMessage *message);

/* Returns the size. */
size_t quick_pack(const ProtobufCMessage *message, uint8_t *bytes);

/* NULL if the library must do it. Takes one allocation. */
void *quick_unpack(const ProtobufCMessageDescriptor *type, ProtobufCAllocator *allocator,
                   const uint8_t *bytes, size_t size);

#endif
