/* An entry of a cluster's log, after its checksum. What can be read must be written as bytes that
 * read the same, and the store must take or refuse its commands. */
#include <xxhash.h>

#include "server/cluster/log/entry.h"
#include "server/resp/interpreter.h"
#include "server/session/service.h"
#include "tests/fuzz/scratch_store.h"

static struct service service = {.threads = 1};
static const struct log_scripts scripts = {&resp_language, &service};

static bool read_copy(struct log_entry *entry, const uint8_t *data, size_t size)
{
    struct fault fault;
    uint8_t *body = malloc(8 + size);
    store_le(body, XXH3_64bits(data, size), 8);
    memcpy(body + 8, data, size);
    return log_entry_read(entry, body, 8 + size, &scripts, &fault);
}

static struct buffer write_again(const struct log_entry *entry)
{
    static struct command *commands[ENTRY_COMMANDS_MAX];
    struct buffer body = {0};
    struct fault fault;
    for (size_t i = 0; i < entry->head.count; i++)
        commands[i] = &entry->commands[i];
    bool is_written = log_entry_write(&body, entry->head, commands, &fault);
    assert(is_written);
    return body;
}

static void check_round_trip(const struct log_entry *entry)
{
    struct log_entry again;
    struct buffer first = write_again(entry);
    bool is_read = read_copy(&again, buffer_bytes(&first) + 8, buffer_size(&first) - 8);
    assert(is_read);
    struct buffer second = write_again(&again);
    assert(first.end == second.end && memcmp(first.memory, second.memory, first.end) == 0);
    buffer_free(&first);
    buffer_free(&second);
    log_entry_free(&again);
}

static void apply(struct command *command)
{
    struct write write = {command, store_origin_new(), .deadline_ns = CLOCK_NEVER};
    scratch_write(&write);
    assert(write.fault.kind != FAULT_DAMAGED);
    store_write_end(&write);
    store_origin_free(write.origin);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct log_entry entry;
    service.store = scratch_store();
    service.budget = store_budget(service.store);
    if (read_copy(&entry, data, size)) {
        check_round_trip(&entry);
        for (struct command *each = entry.commands; each < entry.commands + entry.head.count;
             each++)
            apply(each);
        for (struct command *each = entry.commands; each < entry.commands + entry.head.count;
             each++)
            if (each->kind == COMMAND_STAGE)
                apply(&(struct command){COMMAND_UNSTAGE, .upload.staging = each->upload.staging});
        scratch_empty();
    }
    log_entry_free(&entry);
    return 0;
}
