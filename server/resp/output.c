#include "server/resp/output.h"

#include <assert.h>

static const struct bytes line_end = {(const uint8_t *)"\r\n", 2};

void put_raw(struct output *out, struct bytes bytes)
{
    if (!buffer_append(out->buffer, bytes.data, bytes.size))
        out->lacks_memory = true;
}

static void put_line(struct output *out, char mark, int64_t number)
{
    uint8_t line[24];
    uint8_t *at = memcpy(line + sizeof line - line_end.size, line_end.data, line_end.size);
    uint64_t amount = number < 0 ? -(uint64_t)number : (uint64_t)number;
    do
        *--at = (uint8_t)('0' + amount % 10);
    while (amount /= 10);
    if (number < 0)
        *--at = '-';
    *--at = (uint8_t)mark;
    put_raw(out, (struct bytes){at, (size_t)(line + sizeof line - at)});
}

/* A line break in the text would end the reply early, so control characters become spaces. */
static void put_text_line(struct output *out, const char *start, const char *text)
{
    put_raw(out, bytes_of_text(start));
    size_t from = output_size(out);
    put_raw(out, bytes_of_text(text));
    for (size_t at = from; at < output_size(out); at++)
        if (buffer_bytes(out->buffer)[at] < ' ')
            buffer_bytes(out->buffer)[at] = ' ';
    put_raw(out, line_end);
}

void put_error(struct output *out, const char *text)
{
    put_text_line(out, "-", text);
}

void put_fault(struct output *out, const struct fault *fault)
{
    static const char *const prefixes[FAULT_KINDS] = {[FAULT_AUTH] = "-NOAUTH ",
                                                      [FAULT_DENIED] = "-NOPERM ",
                                                      [FAULT_FULL] = "-OOM ",
                                                      [FAULT_UNAVAILABLE] = "-CLUSTERDOWN ",
                                                      [FAULT_CROSS_SHARD] = "-CROSSSLOT ",
                                                      [FAULT_IN_DOUBT] = "-INDOUBT "};
    put_text_line(out, prefixes[fault->kind] ? prefixes[fault->kind] : "-ERR ", fault->text);
}

void put_simple(struct output *out, const char *text)
{
    put_text_line(out, "+", text);
}

void put_integer(struct output *out, int64_t value)
{
    put_line(out, ':', value);
}

void put_null(struct output *out)
{
    put_raw(out, bytes_of_text(out->is_resp3 ? "_\r\n" : "$-1\r\n"));
}

void put_bulk(struct output *out, struct bytes bytes)
{
    put_line(out, '$', (int64_t)bytes.size);
    put_raw(out, bytes);
    put_raw(out, line_end);
}

void put_text(struct output *out, const char *text)
{
    put_bulk(out, bytes_of_text(text));
}

void put_verbatim(struct output *out, struct bytes text)
{
    struct bytes format = bytes_of_text(out->is_resp3 ? "txt:" : "");
    put_line(out, out->is_resp3 ? '=' : '$', (int64_t)(format.size + text.size));
    put_raw(out, format);
    put_raw(out, text);
    put_raw(out, line_end);
}

size_t put_bulk_of_zeros(struct output *out, size_t size)
{
    put_line(out, '$', (int64_t)size);
    size_t at = output_size(out);
    uint8_t *room = buffer_reserve(out->buffer, size + line_end.size);
    if (room) {
        memset(room, 0, size);
        out->buffer->end += size;
    }
    out->lacks_memory = out->lacks_memory || !room;
    put_raw(out, line_end);
    return at;
}

void put_array(struct output *out, size_t count)
{
    put_line(out, '*', (int64_t)count);
}

void put_map(struct output *out, size_t pairs)
{
    put_line(out, out->is_resp3 ? '%' : '*', (int64_t)(out->is_resp3 ? pairs : 2 * pairs));
}

void put_set(struct output *out, size_t count)
{
    put_line(out, out->is_resp3 ? '~' : '*', (int64_t)count);
}

void output_move_back(struct output *out, size_t from, size_t to)
{
    uint8_t moved[96];
    uint8_t *bytes = buffer_bytes(out->buffer);
    size_t size = output_size(out) - from;
    if (out->lacks_memory)
        return;
    assert(size <= sizeof moved);
    memcpy(moved, bytes + from, size);
    memmove(bytes + to + size, bytes + to, from - to);
    memcpy(bytes + to, moved, size);
}

/* The change was to one position, and has reported it if its bit did change. */
static bool old_bit_of(const struct change *change)
{
    bool new_bit = change->op == CHANGE_SET;
    return change->count > 0 ? !new_bit : new_bit;
}

void put_form(struct output *out, enum form form, const struct result *result)
{
    switch (form) {
    case FORM_NUMBERS:
        put_array(out, result->answers.count);
        /* Falls through. */
    case FORM_NUMBER:
        for (size_t i = 0; i < result->answers.count; i++)
            put_integer(out, (int64_t)result->answers.values[i]);
        break;
    case FORM_OLD_BIT:
        put_integer(out, old_bit_of(result->changes.items));
        break;
    case FORM_REMOVED:
        put_integer(out, (int64_t)result->removed);
        break;
    default:
        put_simple(out, "OK");
    }
}
