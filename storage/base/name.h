/* A vector's name: UTF-8 without control characters.
 *
 * One of over 255 bytes is a *long* name. Its vector is kept under a *short* name, which is its
 * first bytes and a digest of them all, and which addresses the vector too. Any other name is its
 * own short name.
 *
 * A *guest* is a vector that was fetched from another shard for one expression. Its name there is a
 * mark, which no client's name can have, and then the name of an upload. */
#ifndef STORAGE_BASE_NAME_H
#define STORAGE_BASE_NAME_H

#include "storage/base/bytes.h"
#include "storage/base/fault.h"
#include "storage/base/position.h"

enum {
    NAME_BYTES_MAX = 4096 + 16, /* With room for a prefix before a key of 4 KiB. */
    SHORT_NAME_BYTES_MAX = 255,
    NAME_STEM_BYTES = 197, /* A long name and its short name share at least these. */
};

/* A valid short name, so it is safe in messages. `text` ends with a NUL. */
struct name {
    size_t size;
    char text[SHORT_NAME_BYTES_MAX + 1];
    bool is_hidden; /* No client can name or list such a vector; see db/replica.h. */
};

static inline bool name_is_long(struct bytes given)
{
    return given.size > SHORT_NAME_BYTES_MAX;
}

/* Any two names of one vector have the same stem. */
static inline struct bytes name_stem(struct bytes given)
{
    return (struct bytes){given.data, given.size < NAME_STEM_BYTES ? given.size : NAME_STEM_BYTES};
}

/* Checks a name, and gives its short name. */
bool name_set(struct name *name, struct bytes given, struct fault *fault);

bool names_check(const struct bytes *names, size_t count, struct fault *fault);

/* Takes any bytes. */
uint32_t name_slot(struct bytes given);

#define GUEST_MARK '\1'
#define UPLOAD_PREFIX "upload/"

/* The name of the hidden vector that has an upload's chunks so far, and that of a guest. */
void name_set_upload(struct name *name, struct upload_id id);
void name_set_guest(struct name *name, struct upload_id id);

static inline bool name_is_guest(struct bytes given)
{
    return given.size > 0 && given.data[0] == GUEST_MARK;
}

static inline struct bytes name_without_mark(struct bytes guest)
{
    return (struct bytes){guest.data + 1, guest.size - 1};
}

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
