#include "server/cluster/log/entry.h"

#include <inttypes.h>
#include <stdlib.h>
#include <xxhash.h>

#define CHECKSUM_BYTES 8

static uint64_t checksum_of(const uint8_t *body, size_t size)
{
    return XXH3_64bits(body + CHECKSUM_BYTES, size - CHECKSUM_BYTES);
}

/* The version comes before it, and the count after. */
static void code_head(struct coder *coder, struct entry_head *head)
{
    head->id.run = code_number(coder, head->id.run);
    head->id.serial = code_number(coder, head->id.serial);
    head->date_ms = code_number(coder, head->date_ms);
    head->shard_serial = code_number(coder, head->shard_serial);
    head->is_seed = code_flag(coder, head->is_seed);
    head->is_audit = code_flag(coder, head->is_audit);
}

bool log_entry_write(struct buffer *body, struct entry_head head, struct command *const *commands,
                     struct fault *fault)
{
    struct coder coder = coder_writing(body);
    uint64_t version = 1;
    for (size_t i = 0; i < head.count; i++)
        version = max64(version, log_version_of(commands[i]->kind));
    if (!buffer_append(body, &(uint64_t){0}, CHECKSUM_BYTES))
        return fault_no_memory(fault);
    code_number(&coder, version);
    code_head(&coder, &head);
    code_number(&coder, head.count);
    for (size_t i = 0; i < head.count; i++)
        code_logged_command(&coder, commands[i], NULL);
    store_le(buffer_bytes(body), checksum_of(buffer_bytes(body), buffer_size(body)),
             CHECKSUM_BYTES);
    if (coder.state == CODER_NO_MEMORY)
        return fault_no_memory(fault);
    return coder_require(&coder, buffer_size(body) <= LOG_ENTRY_BYTES_MAX) ||
           FAIL(fault, FAULT_LIMIT, "the request is too large for the log");
}

bool log_entry_read(struct log_entry *entry, uint8_t *body, size_t size,
                    const struct log_scripts *scripts, struct fault *fault)
{
    struct coder *coder = &entry->coder;
    struct entry_head *head = &entry->head;
    *entry = (struct log_entry){.coder = coder_reading(body, size)};
    if (size < CHECKSUM_BYTES || load64(body) != checksum_of(body, size))
        return FAIL(fault, FAULT_DAMAGED, "it fails its checksum");
    entry->mark = load64(body);
    coder->at = CHECKSUM_BYTES;
    uint64_t version = code_number(coder, 0);
    if (version > LOG_VERSION)
        return FAIL(fault, FAULT_UNSUPPORTED, "it is of version %" PRIu64 ", for a later rankd",
                    version);
    code_head(coder, head);
    entry->commands = code_list(coder, NULL, &head->count, sizeof *entry->commands);
    coder_require(coder, head->count >= 1 && head->count <= ENTRY_COMMANDS_MAX);
    for (size_t i = 0; i < head->count && coder->state == CODER_SOUND; i++)
        code_logged_command(coder, &entry->commands[i], scripts);
    if (coder->state == CODER_NO_MEMORY)
        return fault_no_memory(fault);
    return coder_require(coder, coder->at == size) ||
           FAIL(fault, FAULT_DAMAGED, "its commands cannot be read");
}

void log_entry_free(struct log_entry *entry)
{
    coder_free(&entry->coder);
    free(entry->coder.bytes);
}
