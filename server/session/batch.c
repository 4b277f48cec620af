#include "server/session/batch.h"

bool batch_suits(const struct request *request)
{
    const struct command *command = &request->command;
    if (command->kind != COMMAND_QUERY || request->refusal)
        return false;
    bool has_whole_pairs = command->query.kind != QUERY_COUNT || command->query.count % 2 == 0;
    return has_whole_pairs && command->query.count <= BATCH_VALUES_MAX &&
           command->name.size <= NAME_BYTES_MAX;
}

bool batch_takes(const struct batch *batch, const struct request *request, uint64_t serial)
{
    const struct command *command = &request->command;
    return batch->member_count == 0 ||
           (batch->member_count < BATCH_MEMBERS_MAX &&
            batch->command.query.count + command->query.count <= BATCH_VALUES_MAX &&
            command->query.kind == batch->command.query.kind &&
            command->as_set == batch->command.as_set && serial == batch->command.shard_serial &&
            bytes_equal(command->name, batch->command.name));
}

void batch_add(struct batch *batch, struct session *session, const struct request *request,
               uint64_t serial)
{
    const struct command *command = &request->command;
    if (batch->member_count == 0) {
        if (command->name.size > 0)
            memcpy(batch->name, command->name.data, command->name.size);
        batch->command = (struct command){.kind = COMMAND_QUERY,
                                          .name = {batch->name, command->name.size},
                                          .query = {command->query.kind, batch->values, 0},
                                          .shard_serial = serial,
                                          .as_set = command->as_set};
    }
    size_t first = batch->command.query.count;
    if (command->query.count > 0)
        memcpy(batch->values + first, command->query.values,
               command->query.count * sizeof(uint64_t));
    batch->command.query.count += command->query.count;
    batch->members[batch->member_count++] =
        (struct batch_member){.session = session,
                              .id = request->id,
                              .timeout_ms = request->timeout_ms,
                              .first_value = (uint32_t)first,
                              .value_count = (uint32_t)command->query.count,
                              .freshness = (uint8_t)request->freshness,
                              .is_pinned = request->aim.serial != 0,
                              .is_from_node = request->aim.from_node};
}

struct request batch_request(const struct batch *batch, size_t member)
{
    const struct batch_member *own = &batch->members[member];
    struct request request = {.id = own->id,
                              .timeout_ms = own->timeout_ms,
                              .command = batch->command,
                              .aim = {.serial = own->is_pinned ? batch->command.shard_serial : 0,
                                      .from_node = own->is_from_node},
                              .freshness = own->freshness};
    request.command.query.values += own->first_value;
    request.command.query.count = own->value_count;
    return request;
}

void batch_result(const struct batch *batch, size_t member, struct result *result)
{
    const struct batch_member *own = &batch->members[member];
    enum query_kind kind = batch->command.query.kind;
    result->kind = RESULT_ANSWERS;
    result->answers.values = batch->answers + query_answer_count(kind, own->first_value);
    result->answers.count = query_answer_count(kind, own->value_count);
}
