/* Catalogue records and directory nodes whose checksums hold, as a hostile file's would. Whatever
 * reads as a vector is then queried, exported, verified and changed. */
#include "storage/db/catalogue.h"
#include "tests/fuzz/scratch_store.h"

static void try_read(struct command command, uint64_t *answers)
{
    struct read read = {.command = &command};
    read.answers = answers;
    scratch_read(&read);
    store_read_end(&read);
}

static void read_all(struct bytes name, struct summary summary)
{
    try_read((struct command){.kind = COMMAND_VERIFY, .name = name}, NULL);
    for (enum query_kind kind = 0; kind < QUERY_KINDS; kind++) {
        uint64_t values[64];
        uint64_t limit = summary.length;
        if (kind == QUERY_SELECT || kind == QUERY_SELECT_ZEROS)
            limit = kind == QUERY_SELECT ? summary.ones : summary.length - summary.ones;
        for (size_t i = 0; i < 64; i++)
            values[i] = limit - 1 - (limit - 1) / 63 * (63 - i);
        try_read((struct command){COMMAND_QUERY, name, .query = {kind, values, 64}}, values);
    }

    const struct bytes names[] = {name, name, name};
    const uint32_t terms[] = {TERM_NAME, TERM_NAME, TERM_NOT, TERM_NAME, TERM_XOR, TERM_AND};
    struct expression expression = {names, 3, terms, sizeof terms / sizeof *terms};
    try_read((struct command){COMMAND_ONES, .ones = {&expression, 1}}, NULL);

    struct download *download = NULL;
    struct command command = {.kind = COMMAND_EXPORT, .name = name};
    do {
        struct read read = {.command = &command, .download = &download};
        if (scratch_read(&read))
            assert(chunk_check(&read.result.export_chunk, &read.fault));
        store_read_end(&read);
        command.kind = COMMAND_NEXT;
    } while (download);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct name name = {1, "v"};
    uint8_t record[VECTOR_BYTES_MAX];
    struct vector vector;
    if (size > sizeof record - RECORD_SEAL_BYTES)
        return 0;
    memcpy(record + RECORD_SEAL_BYTES, data, size);
    record_seal(name.text, name.size, record, RECORD_SEAL_BYTES + size);
    if (!vector_read(&vector, &name, record, RECORD_SEAL_BYTES + size))
        return 0;

    struct txn txn;
    struct fault fault;
    txn_begin(&scratch_store()->context.db, &txn);
    assert(catalogue_put(&txn, &name, &vector, &fault) && txn_commit(&txn, &fault));
    read_all(name_bytes(&name), vector_summary(&vector));
    struct origin origin = {0};
    uint64_t positions[] = {0, vector_length(&vector) / 2, vector_length(&vector) + 300000};
    struct command set = {COMMAND_SET, name_bytes(&name), .change = {positions, 3}};
    scratch_write(&(struct write){.command = &set, .origin = &origin, .deadline_ns = CLOCK_NEVER});
    struct change flip = {name_bytes(&name), CHANGE_FLIP, .has_range = true, .from = 1, .to = 9999};
    struct command folding = {COMMAND_CHANGE, .changes = {&flip, 1}}; /* A wide range does that. */
    scratch_write(
        &(struct write){.command = &folding, .origin = &origin, .deadline_ns = CLOCK_NEVER});
    scratch_empty();
    return 0;
}
