/* Text that is safe to show. */
#ifndef PROTO_TEXT_H
#define PROTO_TEXT_H

#include <string.h>

#include "storage/base/utf8.h"

/* Copies what fits, with question marks for what is not printable UTF-8. */
static inline void text_copy(char *target, size_t target_bytes, const void *text, size_t size)
{
    const uint8_t *source = text;
    size = size < target_bytes ? size : target_bytes - 1;
    for (size_t at = 0; at < size;) {
        uint32_t code;
        size_t length = utf8_read(source + at, size - at, &code);
        bool printable = length > 0 && !utf8_is_control(code);
        if (printable)
            memcpy(target + at, source + at, length);
        else
            target[at] = '?';
        at += printable ? length : 1;
    }
    target[size] = '\0';
}

#endif
