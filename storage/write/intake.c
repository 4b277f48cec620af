#include "storage/write/intake.h"

#include <inttypes.h>

#include "storage/db/catalogue.h"
#include "storage/edit/ahead.h"
#include "storage/edit/append.h"

bool intake_check_length(uint64_t length, uint64_t more, struct fault *fault)
{
    return more <= VECTOR_LENGTH_MAX - length ||
           FAIL(fault, FAULT_RANGE, "length %" PRIu64 " is above the limit of %" PRIu64,
                length + more, VECTOR_LENGTH_MAX);
}

bool intake_check_build(const struct snapshot *snapshot, const struct name *name,
                        const struct upload_options *options, uint64_t now_ms, struct fault *fault)
{
    return options->replace || catalogue_check_unused(snapshot, name, now_ms, fault);
}

bool intake_check_append(const struct snapshot *snapshot, const struct name *name,
                         const struct upload_options *options, uint64_t bits, uint64_t now_ms,
                         struct vector *vector, struct fault *fault)
{
    if (!catalogue_get(snapshot, name, now_ms, vector, fault))
        return false;
    if (options->has_at && options->at != vector_length(vector))
        return FAIL(fault, FAULT_CONFLICT,
                    "\"%s\" has length %" PRIu64 ", not the expected %" PRIu64, name->text,
                    vector_length(vector), options->at);
    return intake_check_length(vector_length(vector), bits, fault);
}

bool intake_foresee(struct draft *draft, const struct chunk *chunk)
{
    if (chunk->form == CHUNK_BITS) /* Those take no more than their own size. */
        return true;
    uint64_t blocks = chunk->length / vector_block_bits(&draft->vector);
    return draft_foresee_blocks(draft, min64(chunk->data_bytes / sizeof(uint64_t), blocks));
}

bool intake_some(struct draft *draft, struct chunk *chunk)
{
    if (chunk->start == 0) /* The limit is on each chunk. */
        draft->growth_bytes = 0;
    if (chunk->form == CHUNK_BITS) {
        struct chunk slice = chunk_take_slice(chunk, BLOCK_BITS_MAX / 8);
        return append_bits_ahead(draft, slice.data, slice.length);
    }
    if (!ahead_is_empty(draft))
        return ahead_store_block(draft);
    uint64_t blocks_before = draft->blocks_encoded;
    for (size_t runs = 0;
         runs < APPEND_RUNS_AT_ONCE && chunk->length > 0 && draft->blocks_encoded == blocks_before;
         runs++) {
        uint64_t zeros;
        uint64_t ones;
        chunk_take_run(chunk, &zeros, &ones);
        if (!append_zeros_and_ones(draft, zeros, ones))
            return false;
    }
    return draft_check_growth(draft);
}
