/* GETBIT, BITCOUNT, BITPOS and BITOP. None but the last reads more than a few ranks. */
#include "server/resp/commands/common.h"

void run_getbit(struct call *call)
{
    uint64_t *offset = call_take(call, sizeof *offset);
    if (!offset)
        return;
    if (word_offset(call->words[2], offset))
        call_finish(call, query_of(call->words[1], QUERY_GET, offset, 1), FORM_NUMBER);
    else
        call_fail(call, OFFSET_ERROR);
}

/* The bits that a count or a search is for. */
struct search {
    bool bit;
    bool has_end;
    uint64_t from, to;
    uint64_t values[2];
};

/* Reads BYTE or BIT if the call has such a word, and sets the bits of the unit. */
static bool parse_unit(struct call *call, size_t index, uint64_t *unit_bits)
{
    *unit_bits = index < call->count && word_is(call->words[index], "bit") ? 1 : 8;
    return index >= call->count || *unit_bits == 1 || word_is(call->words[index], "byte") ||
           call_fail_syntax(call);
}

static bool clip_to_key(const struct call *call, struct span span, uint64_t unit_bits,
                        struct search *search)
{
    bool has_bits = span_clip(span, 8 * call->key.bytes / unit_bits, &search->from, &search->to);
    search->from *= unit_bits;
    search->to *= unit_bits;
    return has_bits;
}

/* BITCOUNT key first last [BYTE | BIT]. As in Redis, a span that is backwards may have any unit. */
static bool parse_count_span(struct call *call, struct span *span, uint64_t *unit_bits)
{
    if (call->count < 4 || call->count > 5)
        return call_fail_syntax(call);
    if (!call_integer(call, call->words[2], &span->first) ||
        !call_integer(call, call->words[3], &span->last))
        return false;
    return span_is_backwards(*span) || parse_unit(call, 4, unit_bits);
}

static void count_in_key(struct call *call)
{
    struct span span = {0};
    uint64_t unit_bits = 8;
    if (!call->key.exists || call->count == 2) {
        put_integer(call->out, (int64_t)call->key.ones);
        return;
    }
    struct search *search = call_take(call, sizeof *search);
    if (!search || !parse_count_span(call, &span, &unit_bits))
        return;
    if (span_is_backwards(span) || !clip_to_key(call, span, unit_bits, search)) {
        reply_zero(call);
        return;
    }
    search->values[0] = search->from;
    search->values[1] = search->to;
    call_finish(call, query_of(call->words[1], QUERY_COUNT, search->values, 2), FORM_NUMBER);
}

/* Redis answers for a missing key before it looks at the other words. */
void run_bitcount(struct call *call)
{
    call_look_up(call, call->words[1], count_in_key);
}

/* Without an end, a value goes on with zeros. */
static void put_position(struct call *call)
{
    const struct search *search = call->state;
    uint64_t found = search->values[0];
    if (found >= search->to)
        found = search->bit || search->has_end ? QUERY_NONE : search->to;
    put_integer(call->out, (int64_t)found);
}

/* The rank at `from` is the number of the first such bit from there on. */
static void select_next_of_kind(struct call *call)
{
    struct search *search = call->state;
    enum query_kind kind = search->bit ? QUERY_SELECT : QUERY_SELECT_ZEROS;
    call_ask(call, query_of(call->words[1], kind, search->values, 1), put_position);
}

/* BITPOS key bit [first [last [BYTE | BIT]]]. The words are checked in Redis's order. */
static bool parse_search_span(struct call *call, struct span *span, uint64_t *unit_bits)
{
    if (call->count > 6)
        return call_fail_syntax(call);
    if (call->count > 3 && !call_integer(call, call->words[3], &span->first))
        return false;
    if (!parse_unit(call, 5, unit_bits))
        return false;
    return call->count <= 4 || call_integer(call, call->words[4], &span->last);
}

static void search_in_key(struct call *call)
{
    struct search *search = call->state;
    struct span span = {0, -1};
    uint64_t unit_bits = 8;
    if (!call->key.exists) {
        put_integer(call->out, search->bit ? -1 : 0);
        return;
    }
    search->has_end = call->count > 4;
    if (!parse_search_span(call, &span, &unit_bits))
        return;
    if (!clip_to_key(call, span, unit_bits, search)) {
        put_integer(call->out, -1);
        return;
    }
    search->values[0] = search->from;
    enum query_kind kind = search->bit ? QUERY_RANK : QUERY_RANK_ZEROS;
    call_ask(call, query_of(call->words[1], kind, search->values, 1), select_next_of_kind);
}

void run_bitpos(struct call *call)
{
    int64_t bit;
    struct search *search = call->state = call_take(call, sizeof *search);
    if (!search || !call_integer(call, call->words[2], &bit))
        return;
    if (bit != 0 && bit != 1) {
        call_fail(call, "The bit argument must be 1 or 0.");
        return;
    }
    search->bit = bit;
    call_look_up(call, call->words[1], search_in_key);
}

#define FIRST_SOURCE 3

struct operation {
    enum term op;
    size_t looked_up; /* Of the sources. */
    uint32_t terms[];
};

static void derive_result(struct call *call)
{
    struct operation *operation = call->state;
    struct expression expression = {call->words + FIRST_SOURCE, call->count - FIRST_SOURCE,
                                    operation->terms, 0};
    for (size_t i = 0; i < expression.name_count; i++) {
        operation->terms[expression.term_count++] = TERM_NAME;
        if (i > 0 || operation->op == TERM_NOT)
            operation->terms[expression.term_count++] = operation->op;
    }
    call_ask(call,
             (struct command){COMMAND_DERIVE, call->words[2], .derive = expression,
                              .whole_bytes = true, .as_set = true},
             reply_length);
}

/* If all sources are empty, the result is no key at all. */
static void find_source_with_bytes(struct call *call)
{
    struct operation *operation = call->state;
    size_t next = FIRST_SOURCE + operation->looked_up++;
    if (next > FIRST_SOURCE && call->key.bytes > 0)
        derive_result(call);
    else if (next < call->count)
        call_look_up(call, call->words[next], find_source_with_bytes);
    else
        call_ask(call, removal_of(&call->words[2], 1), reply_zero);
}

void run_bitop(struct call *call)
{
    static const char *const names[TERM_KINDS] = {
        [TERM_NOT] = "not", [TERM_AND] = "and", [TERM_OR] = "or", [TERM_XOR] = "xor"};
    size_t sources = call->count - FIRST_SOURCE;
    enum term op = TERM_NOT;
    while (op < TERM_KINDS && !word_is(call->words[1], names[op]))
        op++;
    struct operation *operation;
    if (op == TERM_KINDS) {
        call_fail_syntax(call);
    } else if (op == TERM_NOT && sources > 1) {
        call_fail(call, "BITOP NOT must be called with a single source key.");
    } else if (sources > EXPRESSION_NAMES_MAX) {
        call_fail(call, "BITOP takes at most %d sources, not %zu", EXPRESSION_NAMES_MAX, sources);
    } else if ((operation = call_take(call, sizeof *operation + 2 * sources * sizeof(uint32_t)))) {
        operation->op = op;
        call->state = operation;
        find_source_with_bytes(call);
    }
}
