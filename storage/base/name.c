#include "storage/base/name.h"

/* Reads one character and returns its size, or 0 if the bytes are not UTF-8. */
static size_t read_character(const uint8_t *bytes, size_t size, uint32_t *code)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    *code = bytes[0];
    if (*code < 0x80)
        return 1;
    size_t length = (size_t)__builtin_clz(~(*code << 24));
    if (length < 2 || length > 4 || length > size)
        return 0;
    *code &= 0x7fU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        *code = *code << 6 | (bytes[i] & 0x3f);
    }
    bool surrogate = *code >= 0xd800 && *code <= 0xdfff;
    return *code < smallest[length] || *code > 0x10ffff || surrogate ? 0 : length;
}

bool name_set(struct name *name, struct bytes given, struct fault *fault)
{
    size_t size = given.size;
    if (size == 0 || size > NAME_BYTES_MAX)
        return FAIL(fault, FAULT_INVALID, "a name has 1 to %d bytes, not %zu", NAME_BYTES_MAX,
                    size);
    for (size_t at = 0, length; at < size; at += length) {
        uint32_t code;
        length = read_character(given.data + at, size - at, &code);
        if (length == 0)
            return FAIL(fault, FAULT_INVALID, "the name is not UTF-8 at byte %zu", at);
        if (code < 0x20 || (code >= 0x7f && code < 0xa0))
            return FAIL(fault, FAULT_INVALID, "the name has a control character at byte %zu", at);
    }
    name->size = size;
    memcpy(name->text, given.data, size);
    name->text[size] = '\0';
    return true;
}
