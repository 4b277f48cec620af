/* The calls that take expressions. */
#include <stdlib.h>

#include "client/lib/client.h"

#define TERMS_MAX 4096

/* The messages of some expressions, in one allocation. */
struct messages {
    Rankd__Expression **pointers;
    Rankd__Expression items[];
};

static rankd_status check_sizes(rankd_client *client, const rankd_expression *expressions,
                                size_t count, size_t *terms, size_t *names)
{
    *terms = *names = 0;
    if (count > RANKD_EXPRESSIONS_MAX)
        return CLIENT_FAIL(client, RANKD_LIMIT, "a request has at most %d expressions, not %zu",
                           RANKD_EXPRESSIONS_MAX, count);
    for (const rankd_expression *expression = expressions; expression < expressions + count;
         expression++) {
        if (expression->count > TERMS_MAX)
            return CLIENT_FAIL(client, RANKD_LIMIT, "an expression has at most %d terms, not %zu",
                               TERMS_MAX, expression->count);
        *terms += expression->count;
        for (size_t i = 0; i < expression->count; i++)
            *names += expression->terms[i].kind == RANKD_TERM_NAME;
    }
    if (*names > RANKD_EXPRESSIONS_NAMES_MAX)
        return CLIENT_FAIL(client, RANKD_LIMIT,
                           "the expressions of a request have at most %d names, not %zu",
                           RANKD_EXPRESSIONS_NAMES_MAX, *names);
    return RANKD_OK;
}

/* The caller frees *result. */
static rankd_status make_messages(rankd_client *client, const rankd_expression *expressions,
                                  size_t count, struct messages **result)
{
    size_t term_count;
    size_t name_count;
    rankd_status status = check_sizes(client, expressions, count, &term_count, &name_count);
    if (status != RANKD_OK)
        return status;
    struct messages *messages = *result = malloc(
        sizeof *messages + count * (sizeof(Rankd__Expression) + sizeof(void *)) +
        name_count * sizeof(ProtobufCBinaryData) + term_count * sizeof(Rankd__Expression__Term));
    if (!messages)
        return client_no_memory(client);
    messages->pointers = (Rankd__Expression **)(messages->items + count);
    ProtobufCBinaryData *names = (ProtobufCBinaryData *)(messages->pointers + count);
    Rankd__Expression__Term *terms = (Rankd__Expression__Term *)(names + name_count);
    for (size_t i = 0; i < count; i++) {
        Rankd__Expression *message = messages->pointers[i] = &messages->items[i];
        rankd__expression__init(message);
        message->names = names;
        message->terms = terms;
        for (const rankd_term *term = expressions[i].terms; message->n_terms < expressions[i].count;
             term++) {
            terms[message->n_terms++] = (Rankd__Expression__Term)term->kind;
            if (term->kind == RANKD_TERM_NAME)
                names[message->n_names++] = client_bytes(term->name);
        }
        names += message->n_names;
        terms += message->n_terms;
    }
    return RANKD_OK;
}

rankd_status rankd_client_ones(rankd_client *client, const rankd_expression *expressions,
                               size_t count, uint64_t from, uint64_t to, uint64_t *ones)
{
    struct messages *messages;
    rankd_status status = make_messages(client, expressions, count, &messages);
    if (status != RANKD_OK)
        return status;
    Rankd__Range range = client_range(from, to);
    Rankd__Ones request = RANKD__ONES__INIT;
    request.expressions = messages->pointers;
    request.n_expressions = count;
    request.range = &range;
    request.as_set = client->as_set;
    status = client_queue_alone(client, REQUEST(ONES, ones, &request), client->long_timeout_ms);
    free(messages);
    return status ? status : client_receive_answers(client, client->long_timeout_ms, ones, count);
}

/* Whether the chunk keeps to what is left of the request, which it then takes off that. */
static bool chunk_fits(const Rankd__PositionChunk *chunk, Rankd__Range *range, uint64_t *limit)
{
    if (chunk->n_positions > *limit || (chunk->more && chunk->n_positions == 0))
        return false;
    *limit -= chunk->n_positions;
    for (size_t i = 0; i < chunk->n_positions; i++) {
        if (chunk->positions[i] < range->start || chunk->positions[i] >= range->end)
            return false;
        range->start = chunk->positions[i] + 1;
    }
    return true;
}

rankd_status rankd_client_positions(rankd_client *client, const rankd_expression *expression,
                                    uint64_t from, uint64_t to, uint64_t skip, uint64_t limit,
                                    bool (*take)(void *context, const uint64_t *positions,
                                                 size_t count),
                                    void *context)
{
    struct messages *messages;
    rankd_status status = make_messages(client, expression, 1, &messages);
    if (status != RANKD_OK)
        return status;
    Rankd__Range range = client_range(from, to);
    Rankd__Positions request = RANKD__POSITIONS__INIT;
    Rankd__Response *response;
    request.expression = messages->items;
    request.range = &range;
    request.as_set = client->as_set;
    request.skip = skip;
    request.bound_case = RANKD__POSITIONS__BOUND_LIMIT;
    request.limit = limit;
    status = client_call(client, REQUEST(POSITIONS, positions, &request), client->long_timeout_ms,
                         RANKD__RESPONSE__RESULT_POSITION_CHUNK, &response);
    free(messages);
    for (; status == RANKD_OK;
         status = client_call_next(client, client->long_timeout_ms, &response)) {
        const Rankd__PositionChunk *chunk = response->position_chunk;
        if (!chunk_fits(chunk, &range, &limit))
            return client_bad_reply(client);
        if (chunk->n_positions > 0 && !take(context, chunk->positions, chunk->n_positions))
            return client_stopped(client, chunk->more);
        if (!chunk->more)
            break;
    }
    return status;
}

rankd_status rankd_client_derive(rankd_client *client, const char *name,
                                 const rankd_expression *expression, rankd_summary *summary)
{
    struct messages *messages;
    rankd_status status = make_messages(client, expression, 1, &messages);
    if (status != RANKD_OK)
        return status;
    Rankd__Derive request = RANKD__DERIVE__INIT;
    request.name = client_bytes(name);
    request.expression = messages->items;
    request.as_set = client->as_set;
    status = client_call_write(client, REQUEST(DERIVE, derive, &request), summary);
    free(messages);
    return status;
}
