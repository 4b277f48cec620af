#include "storage/base/name.h"

#include <inttypes.h>
#include <sha2.h>
#include <stdio.h>

#include "storage/base/slot.h"
#include "storage/base/utf8.h"

enum {
    KEPT_BYTES_MAX = NAME_STEM_BYTES + 3, /* Less a character that this would cut. */
    DIGEST_DIGITS = 48,
};

static void shorten(struct name *name, struct bytes given)
{
    char digest[SHA256_DIGEST_STRING_LENGTH];
    int kept = KEPT_BYTES_MAX;
    while ((given.data[kept] & 0xc0) == 0x80)
        kept--;
    name->size = (size_t)snprintf(name->text, sizeof name->text, "%.*s..%.*s", kept, given.data,
                                  DIGEST_DIGITS, SHA256Data(given.data, given.size, digest));
}

bool name_set(struct name *name, struct bytes given, struct fault *fault)
{
    size_t size = given.size;
    if (size == 0 || size > NAME_BYTES_MAX)
        return FAIL(fault, FAULT_INVALID, "a name has 1 to %d bytes, not %zu", NAME_BYTES_MAX,
                    size);
    for (size_t at = 0, length; at < size; at += length) {
        uint32_t code;
        length = utf8_read(given.data + at, size - at, &code);
        if (length == 0)
            return FAIL(fault, FAULT_INVALID, "the name is not UTF-8 at byte %zu", at);
        if (utf8_is_control(code))
            return FAIL(fault, FAULT_INVALID, "the name has a control character at byte %zu", at);
    }
    name->is_hidden = false;
    if (name_is_long(given)) {
        shorten(name, given);
        return true;
    }
    name->size = size;
    memcpy(name->text, given.data, size);
    name->text[size] = '\0';
    return true;
}

bool names_check(const struct bytes *names, size_t count, struct fault *fault)
{
    struct name name;
    for (size_t i = 0; i < count; i++)
        if (!name_set(&name, names[i], fault))
            return false;
    return true;
}

uint32_t name_slot(struct bytes given)
{
    struct name name;
    struct fault not_a_name;
    if (name_is_long(given) && name_set(&name, given, &not_a_name))
        return slot_of_name((const uint8_t *)name.text, name.size);
    return slot_of_name(given.data, given.size);
}

void name_set_upload(struct name *name, struct upload_id id)
{
    name->size = (size_t)snprintf(name->text, sizeof name->text,
                                  UPLOAD_PREFIX "%016" PRIx64 "/%016" PRIx64, id.owner, id.serial);
    name->is_hidden = true;
}

void name_set_guest(struct name *name, struct upload_id id)
{
    name_set_upload(name, id);
    memmove(name->text + 1, name->text, ++name->size);
    name->text[0] = GUEST_MARK;
}
