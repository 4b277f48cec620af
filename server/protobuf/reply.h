/* Frames of replies. These append to a buffer, and give false only when memory runs out. */
#ifndef SERVER_REPLY_H
#define SERVER_REPLY_H

#include "proto/frame.h"
#include "storage/base/fault.h"

/* A reply to fill in, as in REPLY(id, STAT, stat, &stat). */
#define REPLY(request_id, KIND, field, message)                                                    \
    (&(Rankd__Response){.base = PROTOBUF_C_MESSAGE_INIT(&rankd__response__descriptor),             \
                        .id = (request_id),                                                        \
                        .result_case = RANKD__RESPONSE__RESULT_##KIND,                             \
                        .field = (message)}                                                        \
          .base)

Rankd__Error__Code reply_code_of(const struct fault *fault);

bool reply_error(struct buffer *out, uint64_t id, Rankd__Error__Code code, const char *text);
bool reply_done(struct buffer *out, uint64_t id);
bool reply_summary(struct buffer *out, uint64_t id, uint64_t length, uint64_t ones);
bool reply_answers(struct buffer *out, uint64_t id, uint64_t *values, size_t count);

#endif
