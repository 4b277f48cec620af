#include "server/protobuf/reply.h"

Rankd__Error__Code reply_code_of(const struct fault *fault)
{
    static const Rankd__Error__Code codes[] = {
        [FAULT_INVALID] = RANKD__ERROR__CODE__INVALID,
        [FAULT_NOT_FOUND] = RANKD__ERROR__CODE__NOT_FOUND,
        [FAULT_EXISTS] = RANKD__ERROR__CODE__EXISTS,
        [FAULT_RANGE] = RANKD__ERROR__CODE__RANGE,
        [FAULT_CONFLICT] = RANKD__ERROR__CODE__CONFLICT,
        [FAULT_LIMIT] = RANKD__ERROR__CODE__LIMIT,
        [FAULT_FULL] = RANKD__ERROR__CODE__FULL,
        [FAULT_DAMAGED] = RANKD__ERROR__CODE__DAMAGED,
        [FAULT_SYSTEM] = RANKD__ERROR__CODE__SYSTEM,
        [FAULT_UNSUPPORTED] = RANKD__ERROR__CODE__UNSUPPORTED,
    };
    return codes[fault->kind];
}

bool reply_error(struct buffer *out, uint64_t id, Rankd__Error__Code code, const char *text)
{
    Rankd__Error error = RANKD__ERROR__INIT;
    error.code = code;
    error.message = (char *)text;
    return frame_put(out, REPLY(id, ERROR, error, &error));
}

bool reply_done(struct buffer *out, uint64_t id)
{
    Rankd__Empty done = RANKD__EMPTY__INIT;
    return frame_put(out, REPLY(id, DONE, done, &done));
}

bool reply_summary(struct buffer *out, uint64_t id, uint64_t length, uint64_t ones)
{
    Rankd__Summary summary = RANKD__SUMMARY__INIT;
    summary.length = length;
    summary.ones = ones;
    return frame_put(out, REPLY(id, SUMMARY, summary, &summary));
}

bool reply_answers(struct buffer *out, uint64_t id, uint64_t *values, size_t count)
{
    Rankd__Answers answers = RANKD__ANSWERS__INIT;
    answers.values = values;
    answers.n_values = count;
    return frame_put(out, REPLY(id, ANSWERS, answers, &answers));
}
