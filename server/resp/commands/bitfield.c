/* BITFIELD and BITFIELD_RO. They read all bits that their fields have in one query, work on that
 * copy, and flip those that differ in one change. */
#include <stdlib.h>

#include "server/resp/commands/common.h"

#define FIELDS_MAX 4096

__extension__ typedef __int128 wide;

struct field {
    enum {
        FIELD_GET,
        FIELD_SET,
        FIELD_ADD,
        FIELD_ACTIONS,
    } action;
    enum overflow {
        OVERFLOW_WRAP,
        OVERFLOW_SATURATE,
        OVERFLOW_FAIL,
        OVERFLOWS,
    } overflow;
    bool is_signed;
    uint32_t bits;
    uint64_t offset;
    int64_t operand;
    size_t copy_at; /* Where its bits start among the copied ones. */
};

struct fields {
    struct change change;
    size_t bit_count;
    uint64_t *positions; /* Of the copied bits, ascending and each once. */
    uint64_t *old_bits;  /* Their positions too, until the query has replaced those. */
    bool *is_flipped;
    size_t count;
    struct field items[];
};

static bool parse_type(struct call *call, struct bytes word, struct field *field)
{
    int64_t bits = 0;
    field->is_signed = word.size > 0 && word.data[0] == 'i';
    if (word.size == 0 || (!field->is_signed && word.data[0] != 'u') ||
        !word_integer((struct bytes){word.data + 1, word.size - 1}, &bits) || bits < 1 ||
        bits > 63 + field->is_signed)
        return call_fail(call, "Invalid bitfield type. Use something like i16 u8. Note that u64 is "
                               "not supported but i64 is.");
    field->bits = (uint32_t)bits;
    return true;
}

/* After a #, it counts fields of that width. */
static bool parse_offset(struct call *call, struct bytes word, struct field *field)
{
    bool counts_fields = word.size > 0 && word.data[0] == '#';
    uint64_t scale = counts_fields ? field->bits : 1;
    if (!word_offset((struct bytes){word.data + counts_fields, word.size - counts_fields},
                     &field->offset) ||
        field->offset > (VECTOR_LENGTH_MAX - field->bits) / scale)
        return call_fail(call, OFFSET_ERROR);
    field->offset *= scale;
    return true;
}

static bool parse_overflow(struct call *call, struct bytes word, enum overflow *overflow)
{
    static const char *const names[OVERFLOWS] = {"wrap", "sat", "fail"};
    *overflow = word_find(word, names, OVERFLOWS);
    return *overflow < OVERFLOWS || call_fail(call, "Invalid OVERFLOW type specified");
}

/* Its action, type and offset, and for a write its operand. */
static size_t words_of(const struct field *field)
{
    return field->action == FIELD_GET ? 3 : 4;
}

static bool parse_field(struct call *call, const struct bytes *words, size_t left,
                        struct field *field)
{
    static const char *const names[FIELD_ACTIONS] = {"get", "set", "incrby"};
    field->action = word_find(words[0], names, FIELD_ACTIONS);
    if (field->action == FIELD_ACTIONS || left < words_of(field))
        return call_fail_syntax(call);
    return parse_type(call, words[1], field) && parse_offset(call, words[2], field) &&
           (field->action == FIELD_GET || call_integer(call, words[3], &field->operand));
}

static bool parse_fields(struct call *call, struct fields *fields)
{
    enum overflow overflow = OVERFLOW_WRAP;
    for (size_t at = 2; at < call->count;) {
        if (word_is(call->words[at], "overflow") && at + 1 < call->count) {
            if (!parse_overflow(call, call->words[at + 1], &overflow))
                return false;
            at += 2;
            continue;
        }
        if (fields->count == FIELDS_MAX)
            return call_fail(call, "BITFIELD takes at most %d fields", FIELDS_MAX);
        struct field *field = &fields->items[fields->count++];
        field->overflow = overflow;
        if (!parse_field(call, call->words + at, call->count - at, field))
            return false;
        at += words_of(field);
        if (field->action != FIELD_GET)
            fields->change.length_min =
                max64(fields->change.length_min, field->offset + field->bits);
        fields->bit_count += field->bits;
    }
    return fields->change.length_min == 0 || call->spec->flags & SPEC_WRITES ||
           call_fail(call, "BITFIELD_RO only supports the GET subcommand");
}

static int compare_offsets(const void *a, const void *b)
{
    uint64_t x = (*(struct field *const *)a)->offset;
    uint64_t y = (*(struct field *const *)b)->offset;
    return (x > y) - (x < y);
}

/* Fields may overlap, and then share their copied bits. */
static void list_positions(struct fields *fields, struct field **sorted)
{
    uint64_t end = 0;
    size_t count = 0;
    for (size_t i = 0; i < fields->count; i++)
        sorted[i] = &fields->items[i];
    qsort((void *)sorted, fields->count, sizeof(struct field *), compare_offsets);
    for (size_t i = 0; i < fields->count; i++) {
        struct field *field = sorted[i];
        end = max64(end, field->offset);
        field->copy_at = count - (end - field->offset);
        for (; end < field->offset + field->bits; end++, count++)
            fields->positions[count] = fields->old_bits[count] = end;
    }
    fields->bit_count = count;
}

static wide least_of(const struct field *field)
{
    return field->is_signed ? -((wide)1 << (field->bits - 1)) : 0;
}

static wide greatest_of(const struct field *field)
{
    return least_of(field) + ((wide)1 << field->bits) - 1;
}

/* The value in the field's range that has the same lowest bits. */
static int64_t wrapped(const struct field *field, wide value)
{
    return (int64_t)(((value - least_of(field)) & (((wide)1 << field->bits) - 1)) +
                     least_of(field));
}

static int64_t read_field(const struct fields *fields, const struct field *field)
{
    uint64_t value = 0;
    for (size_t i = field->copy_at; i < field->copy_at + field->bits; i++)
        value = value << 1 | (fields->old_bits[i] != fields->is_flipped[i]);
    return wrapped(field, value);
}

static void write_field(struct fields *fields, const struct field *field, uint64_t value)
{
    for (size_t i = field->copy_at + field->bits; i-- > field->copy_at; value >>= 1)
        fields->is_flipped[i] = fields->old_bits[i] != (value & 1);
}

static void apply(struct call *call, struct fields *fields, const struct field *field)
{
    int64_t old = read_field(fields, field);
    wide wanted = field->action == FIELD_ADD ? (wide)old + field->operand : field->operand;
    if (field->action == FIELD_GET)
        wanted = old;
    if (field->action == FIELD_SET && !field->is_signed)
        wanted = (uint64_t)field->operand; /* So a negative one is too large, as in Redis. */
    int64_t value = wrapped(field, wanted);
    if (value != wanted && field->overflow == OVERFLOW_FAIL) {
        put_null(call->out);
        return;
    }
    if (value != wanted && field->overflow == OVERFLOW_SATURATE)
        value = (int64_t)(wanted > 0 ? greatest_of(field) : least_of(field));
    write_field(fields, field, (uint64_t)value);
    put_integer(call->out, field->action == FIELD_ADD ? value : old);
}

static void reply_is_made(struct call *call)
{
    (void)call;
}

static void apply_all(struct call *call)
{
    struct fields *fields = call->state;
    struct change *change = &fields->change;
    put_array(call->out, fields->count);
    for (size_t i = 0; i < fields->count; i++)
        apply(call, fields, &fields->items[i]);
    change->name = call->words[1];
    change->op = CHANGE_FLIP;
    change->positions = fields->positions;
    for (size_t i = 0; i < fields->bit_count; i++)
        if (fields->is_flipped[i])
            change->positions[change->count++] = fields->positions[i];
    if (change->length_min > 0)
        call_ask(call, changes_of(change, 1), reply_is_made);
}

void run_bitfield(struct call *call)
{
    size_t most = min64(call->count / 3 + 1, FIELDS_MAX);
    struct fields *fields = call_take(call, sizeof *fields + most * sizeof(struct field));
    struct field **sorted = call_take(call, most * sizeof(struct field *));
    if (!fields || !sorted || !parse_fields(call, fields))
        return;
    fields->positions = call_take(call, fields->bit_count * sizeof(uint64_t));
    fields->old_bits = call_take(call, fields->bit_count * sizeof(uint64_t));
    fields->is_flipped = call_take(call, fields->bit_count * sizeof(bool));
    if (!fields->positions || !fields->old_bits || !fields->is_flipped)
        return;
    call->state = fields;
    list_positions(fields, sorted);
    call_ask(call, query_of(call->words[1], QUERY_GET, fields->old_bits, fields->bit_count),
             apply_all);
}
