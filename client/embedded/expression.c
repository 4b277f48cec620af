/* The calls that take expressions. */
#include <stdlib.h>

#include "client/embedded/handle.h"

_Static_assert((int)RANKD_TERM_XOR == TERM_XOR, "the header numbers the terms as the store does");

/* The store's form of expressions, in one allocation that the caller frees. NULL without memory. */
static struct expression *convert(const rankd_expression *given, size_t count)
{
    size_t term_count = 0;
    for (size_t i = 0; i < count; i++)
        term_count += given[i].count;
    struct expression *expressions = malloc((count + 1) * sizeof *expressions +
                                            term_count * (sizeof(struct bytes) + sizeof(uint32_t)));
    if (!expressions)
        return NULL;
    struct bytes *names = (struct bytes *)(expressions + count);
    uint32_t *terms = (uint32_t *)(names + term_count);
    for (size_t i = 0; i < count; i++) {
        expressions[i] = (struct expression){names, 0, terms, given[i].count};
        for (size_t j = 0; j < given[i].count; j++) {
            *terms++ = given[i].terms[j].kind;
            if (given[i].terms[j].kind == RANKD_TERM_NAME)
                names[expressions[i].name_count++] = handle_bytes(given[i].terms[j].name);
        }
        names += expressions[i].name_count;
    }
    return expressions;
}

static bool take_counts(void *ones, const struct result *result)
{
    if (result->answers.count > 0)
        memcpy(ones, result->answers.values, result->answers.count * sizeof(uint64_t));
    return true;
}

/* The store is quicker for a range that it knows to be everything. */
static struct range range_of(uint64_t from, uint64_t to)
{
    return (struct range){from, to, to != RANKD_NONE};
}

rankd_status rankd_store_ones(rankd_store *store, const rankd_expression *given, size_t count,
                              uint64_t from, uint64_t to, uint64_t *ones)
{
    struct expression *expressions = convert(given, count);
    if (!expressions)
        return error_no_memory();
    struct command command = {.kind = COMMAND_ONES,
                              .ones = {expressions, count, range_of(from, to)}};
    rankd_status status = handle_read(store, &command, NULL, take_counts, ones);
    free(expressions);
    return status;
}

struct position_taker {
    bool (*take)(void *context, const uint64_t *positions, size_t count);
    void *context;
};

static bool take_positions(void *context, const struct result *result)
{
    const struct position_taker *taker = context;
    return result->answers.count == 0 ||
           taker->take(taker->context, result->answers.values, result->answers.count);
}

rankd_status rankd_store_positions(rankd_store *store, const rankd_expression *given, uint64_t from,
                                   uint64_t to, uint64_t skip, uint64_t limit,
                                   bool (*take)(void *context, const uint64_t *positions,
                                                size_t count),
                                   void *context)
{
    struct expression *expression = convert(given, 1);
    if (!expression)
        return error_no_memory();
    struct command command = {.kind = COMMAND_POSITIONS,
                              .positions = {*expression, range_of(from, to), skip, limit}};
    rankd_status status =
        handle_read(store, &command, NULL, take_positions, &(struct position_taker){take, context});
    free(expression);
    return status;
}

rankd_status rankd_store_derive(rankd_store *store, const char *name, const rankd_expression *given,
                                rankd_summary *summary)
{
    struct expression *expression = convert(given, 1);
    if (!expression)
        return error_no_memory();
    const struct command command = {
        .kind = COMMAND_DERIVE, .name = handle_bytes(name), .derive = *expression};
    rankd_status status = handle_write_summary(store, &command, summary);
    free(expression);
    return status;
}
