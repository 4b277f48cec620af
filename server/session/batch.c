#include "server/session/batch.h"

bool batch_takes(const struct batch *batch, const Rankd__Query *query)
{
    return batch->request_count == 0 ||
           (batch->request_count < BATCH_REQUESTS_MAX &&
            batch->value_count + query->n_values <= BATCH_VALUES_MAX &&
            (int)query->kind == (int)batch->kind && query->name.len == batch->view->name.size &&
            memcmp(query->name.data, batch->view->name.text, query->name.len) == 0);
}

bool batch_add(struct batch *batch, struct reader *reader, uint64_t id, const Rankd__Query *query,
               struct fault *fault)
{
    if ((batch->request_count == 0 && !reads_find(reader, query, &batch->view, fault)) ||
        !reads_check(batch->view, query, fault))
        return false;
    batch->kind = (enum query_kind)query->kind;
    if (query->n_values > 0)
        memcpy(batch->values + batch->value_count, query->values,
               query->n_values * sizeof(uint64_t));
    batch->value_count += query->n_values;
    batch->requests[batch->request_count].id = id;
    batch->requests[batch->request_count++].value_count = query->n_values;
    return true;
}

bool batch_answer(struct batch *batch, struct buffer *out, struct fault *fault)
{
    fault->kind = FAULT_NONE;
    bool answered =
        query_answer(batch->view, batch->kind, batch->values, batch->value_count, fault);
    bool replied = true;
    uint64_t *answers = batch->values;
    for (size_t i = 0; replied && i < batch->request_count; i++) {
        uint64_t id = batch->requests[i].id;
        size_t count = query_answer_count(batch->kind, batch->requests[i].value_count);
        replied = answered ? reply_answers(out, id, answers, count)
                           : reply_error(out, id, reply_code_of(fault), fault->text);
        answers += count;
    }
    batch->request_count = batch->value_count = 0;
    return replied;
}
