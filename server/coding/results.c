#include "server/coding/results.h"

#include <stdlib.h>

#include "server/coding/chunks.h"

enum {
    LABEL_BYTES = 72,
    ANSWER_LISTS_BYTES_MAX = 64 << 20,
};

static void code_summary(struct coder *coder, struct summary *summary)
{
    summary->length = code_number(coder, summary->length);
    summary->ones = code_number(coder, summary->ones);
}

static const char *code_label(struct coder *coder, const char *text)
{
    if (coder->out) {
        code_bytes(coder, bytes_of_text(text ? text : ""));
        return text;
    }
    char *label = coder_allocate(coder, LABEL_BYTES);
    if (label)
        code_text(coder, label, LABEL_BYTES);
    return label;
}

static void code_stat(struct coder *coder, struct vector_stat *stat)
{
    stat->fast = code_flag(coder, stat->fast);
    stat->has_explicit_depth = code_flag(coder, stat->has_explicit_depth);
    stat->block_bits = code_below(coder, stat->block_bits, CODER_ANY_32_BITS);
    stat->depth = code_below(coder, stat->depth, CODER_ANY_32_BITS);
    stat->stored_bytes = code_number(coder, stat->stored_bytes);
    stat->pending_flips = code_number(coder, stat->pending_flips);
    stat->expires_at_ms = code_number(coder, stat->expires_at_ms);
    for (struct encoding_stat *each = stat->encodings; each < stat->encodings + STAT_ENCODINGS_MAX;
         each++) {
        each->name = code_label(coder, each->name);
        each->blocks = code_number(coder, each->blocks);
        each->bytes = code_number(coder, each->bytes);
    }
}

static void code_listing(struct coder *coder, struct result *result)
{
    struct listed *items =
        code_list(coder, result->listing.items, &result->listing.count, sizeof *items);
    coder_require(coder, result->listing.count <= LISTING_PAGE_MAX);
    for (struct listed *item = items; items && item < items + result->listing.count; item++) {
        item->name = code_bytes(coder, item->name);
        item->long_name = code_bytes(coder, item->long_name);
        code_summary(coder, &item->summary);
        item->expires_at_ms = code_number(coder, item->expires_at_ms);
        item->damaged = code_flag(coder, item->damaged);
        coder_require(coder, !name_is_long(item->name) && item->long_name.size <= NAME_BYTES_MAX);
    }
    result->listing.items = items;
}

static void code_export(struct coder *coder, struct result *result)
{
    struct shape *shape = &result->shape;
    struct fault unused;
    code_summary(coder, &result->summary);
    shape->fast = code_flag(coder, shape->fast);
    shape->depth = code_below(coder, shape->depth, CODER_ANY_32_BITS);
    shape->block_bits = code_below(coder, shape->block_bits, CODER_ANY_32_BITS);
    shape->length = code_number(coder, shape->length);
    code_chunk(coder, &result->export_chunk);
    if (!coder->out)
        coder_require(coder, result->export_chunk.form != CHUNK_POSITIONS &&
                                 chunk_check(&result->export_chunk, &unused));
}

static void code_info(struct coder *coder, struct info *info)
{
    uint64_t *const numbers[] = {&info->usage.vectors,    &info->usage.expiring,
                                 &info->usage.file_bytes, &info->usage.used_bytes,
                                 &info->usage.max_bytes,  &info->uptime_seconds,
                                 &info->connections,      &info->requests};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        *numbers[i] = code_number(coder, *numbers[i]);
    info->format_version = code_below(coder, info->format_version, CODER_ANY_32_BITS);
    info->threads = code_below(coder, info->threads, CODER_ANY_32_BITS);
    info->kernel = code_label(coder, info->kernel);
}

static void code_outcomes(struct coder *coder, struct result *result)
{
    struct change *items =
        code_list(coder, result->changes.items, &result->changes.count, sizeof *items);
    for (struct change *item = items; items && item < items + result->changes.count; item++) {
        code_summary(coder, &item->summary);
        item->positions = code_words(coder, item->positions, &item->count);
    }
    result->changes.items = items;
}

static void code_roster(struct coder *coder, struct result *result)
{
    struct roster *roster =
        coder->out ? (struct roster *)result->roster : coder_allocate(coder, sizeof *roster);
    if (!roster)
        return;
    roster->cluster = code_label(coder, roster->cluster);
    roster->shard = code_label(coder, roster->shard);
    roster->head = code_number(coder, roster->head);
    roster->log_entries = code_number(coder, roster->log_entries);
    roster->log_bytes = code_number(coder, roster->log_bytes);
    roster->count = code_below(coder, (uint32_t)roster->count, ROSTER_MEMBERS_MAX + 1);
    for (struct member *member = roster->members; member < roster->members + roster->count;
         member++) {
        code_text(coder, member->address, sizeof member->address);
        code_member(coder, member);
    }
    result->roster = roster;
}

void code_member(struct coder *coder, struct member *member)
{
    member->state = code_below(coder, member->state, MEMBER_STATES);
    member->applied = code_number(coder, member->applied);
    member->audit.index = code_number(coder, member->audit.index);
    member->audit.state = code_below(coder, member->audit.state, AUDIT_STATES);
    member->audit.vectors = code_number(coder, member->audit.vectors);
    member->audit.digest = code_number(coder, member->audit.digest);
    code_text(coder, member->problem, sizeof member->problem);
}

static void code_result(struct coder *coder, struct result *result)
{
    result->kind = code_below(coder, result->kind, RESULT_MAP);
    result->more = code_flag(coder, result->more);
    switch (result->kind) {
    case RESULT_ANSWERS:
    case RESULT_POSITION_CHUNK:
        result->answers.values = code_words(coder, result->answers.values, &result->answers.count);
        break;
    case RESULT_SUMMARY:
        code_summary(coder, &result->summary);
        result->expires_at_ms = code_number(coder, result->expires_at_ms);
        break;
    case RESULT_STAT:
        code_summary(coder, &result->summary);
        code_stat(coder, &result->stat);
        break;
    case RESULT_LISTING:
        code_listing(coder, result);
        break;
    case RESULT_EXPORT_CHUNK:
        code_export(coder, result);
        break;
    case RESULT_BACKUP_CHUNK:
        result->backup_chunk = code_bytes(coder, result->backup_chunk);
        break;
    case RESULT_INFO:
        code_info(coder, &result->info);
        break;
    case RESULT_CHANGES:
        code_outcomes(coder, result);
        break;
    case RESULT_REMOVED:
        result->removed = code_number(coder, result->removed);
        break;
    case RESULT_COMPACTED:
        result->compacted.bytes_before = code_number(coder, result->compacted.bytes_before);
        result->compacted.bytes_after = code_number(coder, result->compacted.bytes_after);
        break;
    case RESULT_OUTPUT:
        result->output = code_bytes(coder, result->output);
        break;
    case RESULT_ROSTER:
        code_roster(coder, result);
        break;
    default:
        break;
    }
}

bool result_write(struct buffer *out, const struct result *result)
{
    struct coder coder = coder_writing(out);
    struct result own = *result;
    code_result(&coder, &own);
    return coder.state == CODER_SOUND;
}

void answer_free(struct answer *answer)
{
    coder_free(&answer->coder);
    free(answer->coder.bytes);
    *answer = (struct answer){0};
}

bool answer_makes_no_sense(struct fault *fault)
{
    return FAIL(fault, FAULT_IN_DOUBT, "another node's reply makes no sense");
}

bool answer_read(struct answer *answer, struct bytes bytes, struct fault *fault)
{
    answer_free(answer);
    if (!coder_read_copy(&answer->coder, bytes, ANSWER_LISTS_BYTES_MAX))
        return fault_no_memory(fault);
    code_result(&answer->coder, &answer->result);
    if (answer->coder.state == CODER_NO_MEMORY)
        return fault_no_memory(fault);
    return coder_require(&answer->coder, answer->coder.at == bytes.size) ||
           answer_makes_no_sense(fault);
}

bool answer_copy(struct answer *answer, const struct result *result, struct fault *fault)
{
    struct buffer coded = {0};
    bool is_copied = (result_write(&coded, result) || fault_no_memory(fault)) &&
                     answer_read(answer, buffer_as_bytes(&coded), fault);
    buffer_free(&coded);
    return is_copied;
}

static bool match_changes(struct result *result, struct command *command)
{
    if (result->changes.count != command->changes.count)
        return false;
    for (size_t i = 0; i < result->changes.count; i++)
        if (result->changes.items[i].count > command->changes.items[i].count)
            return false;
    command_take_outcomes(command, result);
    return true;
}

static bool matches(struct result *result, struct command *command)
{
    enum result_kind kind = result->kind;
    switch (command->kind) {
    case COMMAND_QUERY:
        return kind == RESULT_ANSWERS &&
               result->answers.count ==
                   query_answer_count(command->query.kind, command->query.count);
    case COMMAND_ONES:
        return kind == RESULT_ANSWERS && result->answers.count == command->ones.count;
    case COMMAND_CHANGE:
        return kind == RESULT_CHANGES && match_changes(result, command);
    case COMMAND_READ_SCRIPT:
    case COMMAND_WRITE_SCRIPT:
        return kind == RESULT_OUTPUT;
    case COMMAND_LIST:
        return kind == RESULT_LISTING && (result->listing.count > 0 || !result->more);
    case COMMAND_EXPORT:
    case COMMAND_EXTRACT:
        return kind == RESULT_EXPORT_CHUNK;
    case COMMAND_POSITIONS:
        return kind == RESULT_POSITION_CHUNK;
    case COMMAND_REMOVE_MANY:
        return kind == RESULT_REMOVED;
    case COMMAND_INFO:
        return kind == RESULT_INFO;
    default: /* The rest have results that any protocol can send on, whatever their kind. */
        return kind != RESULT_OUTPUT && kind != RESULT_CHANGES;
    }
}

bool answer_match(struct answer *answer, struct command *command, struct fault *fault)
{
    return matches(&answer->result, command) || answer_makes_no_sense(fault);
}
