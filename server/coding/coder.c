#include "server/coding/coder.h"

#include <stdlib.h>

#include "proto/text.h"

struct coder_list {
    struct coder_list *next;
    _Alignas(16) uint8_t items[];
};

bool coder_read_copy(struct coder *coder, struct bytes bytes, size_t list_bytes_max)
{
    *coder = coder_reading(buffer_allocate(bytes.size + 1), bytes.size);
    coder->list_bytes_max = list_bytes_max;
    if (coder->bytes && bytes.size > 0)
        memcpy(coder->bytes, bytes.data, bytes.size);
    return coder->bytes != NULL;
}

void coder_free(struct coder *coder)
{
    while (coder->lists) {
        struct coder_list *list = coder->lists;
        coder->lists = list->next;
        free(list);
    }
}

bool coder_require(struct coder *coder, bool condition)
{
    if (!condition && coder->state == CODER_SOUND)
        coder->state = CODER_MALFORMED;
    return coder->state == CODER_SOUND;
}

static void put(struct coder *coder, const void *bytes, size_t size)
{
    if (!buffer_append(coder->out, bytes, size))
        coder->state = CODER_NO_MEMORY;
}

/* NULL if there are not so many. */
static uint8_t *take(struct coder *coder, uint64_t size)
{
    if (!coder_require(coder, size <= coder->size - coder->at))
        return NULL;
    coder->at += size;
    return coder->bytes + coder->at - size;
}

/* Seven bits to a byte, the lowest first. A byte's top bit says that more follow. */
uint64_t code_number(struct coder *coder, uint64_t value)
{
    if (coder->out) {
        uint8_t bytes[10];
        size_t size = 0;
        uint64_t rest = value;
        for (; rest >= 0x80; rest >>= 7)
            bytes[size++] = (uint8_t)(rest | 0x80);
        bytes[size++] = (uint8_t)rest;
        put(coder, bytes, size);
        return value;
    }
    value = 0;
    for (unsigned shift = 0;; shift += 7) {
        const uint8_t *byte = take(coder, 1);
        if (!byte || !coder_require(coder, shift < 63 || *byte <= 1))
            return 0;
        value |= (uint64_t)(*byte & 0x7f) << shift;
        if (*byte < 0x80)
            return value;
    }
}

uint32_t code_below(struct coder *coder, uint32_t value, uint64_t end)
{
    uint64_t coded = code_number(coder, value);
    bool is_sound = coder_require(coder, coded < end);
    return (is_sound || coder->out) ? (uint32_t)coded : 0;
}

bool code_flag(struct coder *coder, bool value)
{
    return code_below(coder, value, 2) != 0;
}

static struct bytes code_with_alignment(struct coder *coder, struct bytes value, size_t alignment)
{
    static const uint8_t zeros[8];
    uint64_t size = code_number(coder, value.size);
    size_t at = coder->out ? buffer_size(coder->out) : coder->at;
    size_t padding = size > 0 ? (alignment - at % alignment) % alignment : 0;
    if (coder->out) {
        put(coder, zeros, padding);
        put(coder, value.data, value.size);
        return value;
    }
    const uint8_t *data = size > 0 && take(coder, padding) ? take(coder, size) : NULL;
    return (struct bytes){data, data ? size : 0};
}

struct bytes code_bytes(struct coder *coder, struct bytes value)
{
    return code_with_alignment(coder, value, 1);
}

void code_text(struct coder *coder, char *text, size_t text_bytes)
{
    if (coder->out) {
        code_bytes(coder, bytes_of_text(text));
        return;
    }
    struct bytes coded = code_bytes(coder, (struct bytes){0});
    if (coded.data)
        text_copy(text, text_bytes, coded.data, coded.size);
    else
        text[0] = '\0';
}

struct bytes code_aligned(struct coder *coder, struct bytes value)
{
    return code_with_alignment(coder, value, 8);
}

uint64_t *code_words(struct coder *coder, const uint64_t *words, size_t *count)
{
    struct bytes bytes =
        code_aligned(coder, (struct bytes){(const uint8_t *)words, *count * sizeof *words});
    coder_require(coder, bytes.size % sizeof *words == 0);
    *count = bytes.size / sizeof *words;
    return (uint64_t *)bytes.data;
}

void *coder_allocate(struct coder *coder, size_t size)
{
    if (!coder_require(coder, size <= coder->list_bytes_max - coder->list_bytes))
        return NULL;
    struct coder_list *list = calloc(1, sizeof *list + size);
    if (!list) {
        coder->state = CODER_NO_MEMORY;
        return NULL;
    }
    list->next = coder->lists;
    coder->lists = list;
    coder->list_bytes += size;
    return list->items;
}

void *code_list(struct coder *coder, const void *items, size_t *count, size_t item_bytes)
{
    size_t wanted = code_number(coder, *count);
    if (coder->out)
        return (void *)items;
    void *list = coder_require(coder, wanted <= coder->size - coder->at)
                     ? coder_allocate(coder, wanted * item_bytes)
                     : NULL;
    *count = list ? wanted : 0;
    return list;
}
