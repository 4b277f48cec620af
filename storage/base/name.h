/* A vector's name: 1 to 255 bytes of UTF-8 without control characters. */
#ifndef STORAGE_NAME_H
#define STORAGE_NAME_H

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "storage/base/fault.h"

#define NAME_BYTES_MAX 255

/* A valid name, so it is safe in messages. `text` ends with a NUL. */
struct name {
    size_t size;
    char text[NAME_BYTES_MAX + 1];
};

bool name_set(struct name *name, const void *bytes, size_t size, struct fault *fault);

static inline bool name_equal(const struct name *a, const struct name *b)
{
    return a->size == b->size && memcmp(a->text, b->text, a->size) == 0;
}

static inline bool name_damaged(const struct name *name, const char *how, struct fault *fault)
{
    return FAIL(fault, FAULT_DAMAGED, "vector \"%s\" is damaged: %s", name->text, how);
}

#endif
