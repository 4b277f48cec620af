/* A vector's name: 1 to 255 bytes of UTF-8 without control characters. */
#ifndef STORAGE_BASE_NAME_H
#define STORAGE_BASE_NAME_H

#include "storage/base/bytes.h"
#include "storage/base/fault.h"

#define NAME_BYTES_MAX 255

/* A valid name, so it is safe in messages. `text` ends with a NUL. */
struct name {
    size_t size;
    char text[NAME_BYTES_MAX + 1];
};

bool name_set(struct name *name, struct bytes given, struct fault *fault);

static inline struct bytes name_bytes(const struct name *name)
{
    return (struct bytes){(const uint8_t *)name->text, name->size};
}

static inline bool name_equal(const struct name *a, const struct name *b)
{
    return bytes_equal(name_bytes(a), name_bytes(b));
}

static inline bool name_damaged(const struct name *name, const char *how, struct fault *fault)
{
    return FAIL(fault, FAULT_DAMAGED, "vector \"%s\" is damaged: %s", name->text, how);
}

#endif
