/* Catalogue records and directory nodes whose checksums hold, as a hostile file's would. Whatever
 * reads as a vector is then queried, exported, verified and changed. */
#include "storage/read/export.h"
#include "storage/read/query.h"
#include "storage/read/survey.h"
#include "storage/write/write.h"
#include "tests/fuzz/scratch_store.h"

static void read_all(struct store *store, const struct name *name)
{
    struct reader reader;
    struct view *view;
    struct survey survey;
    struct fault fault;
    reader_init(&reader, store);
    assert(reader_begin(&reader, &fault) && reader_view(&reader, name, &view, &fault));
    survey_vector(store, reader.txn, name, true, &survey, &fault);
    for (enum query_kind kind = 0; kind < QUERY_KINDS; kind++) {
        uint64_t values[64];
        uint64_t limit = kind == QUERY_SELECT || kind == QUERY_SELECT_ZEROS
                             ? (kind == QUERY_SELECT ? view->ones : view->length - view->ones)
                             : view->length;
        for (size_t i = 0; i < 64; i++)
            values[i] = limit - 1 - (limit - 1) / 63 * (63 - i);
        if (query_check(view, kind, values, 64, &fault))
            query_answer(view, kind, values, 64, &fault);
    }
    reader_free(&reader);

    struct export *export;
    struct chunk chunk;
    assert(export_open(store, name, &export, &fault));
    for (bool more = true; more && export_next(export, &chunk, &more, &fault);)
        assert(chunk_check(&chunk, &fault));
    export_close(export);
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

    struct store *store = scratch_store();
    struct txn txn;
    struct fault fault;
    assert(txn_begin(store, &txn, &fault) && txn_put_vector(&txn, &name, &vector, &fault) &&
           txn_commit(&txn, &fault));
    read_all(store, &name);
    struct write_origin origin = {0};
    uint64_t positions[] = {0, vector.length / 2, vector.length + 300000};
    scratch_write(&(struct write){
        .kind = WRITE_CHANGE, .origin = &origin, .name = name, .change = {true, positions, 3}});
    scratch_empty();
    return 0;
}
