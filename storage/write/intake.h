/* What plain uploads (upload.h) and staged ones (staged.h) have in common. */
#ifndef STORAGE_WRITE_INTAKE_H
#define STORAGE_WRITE_INTAKE_H

#include "storage/edit/draft.h"

static inline bool intake_not_open(struct fault *fault)
{
    return FAIL(fault, FAULT_INVALID, "no build or append is open on this connection");
}

/* Fails if a length would grow past the limit. */
bool intake_check_length(uint64_t length, uint64_t more, struct fault *fault);

/* Checks the name that a build goes to. */
bool intake_check_build(const struct snapshot *snapshot, const struct name *name,
                        const struct upload_options *options, uint64_t now_ms, struct fault *fault);

/* Checks and reads the vector that an append of so many bits goes to. */
bool intake_check_append(const struct snapshot *snapshot, const struct name *name,
                         const struct upload_options *options, uint64_t bits, uint64_t now_ms,
                         struct vector *vector, struct fault *fault);

/* See draft_foresee_blocks. */
bool intake_foresee(struct draft *draft, const struct chunk *chunk);

/* Moves about a block's worth from the front of a chunk into the draft. */
bool intake_some(struct draft *draft, struct chunk *chunk);

#endif
