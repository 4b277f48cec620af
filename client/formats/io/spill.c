#include "client/formats/io/spill.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "client/formats/io/scratch.h"

bool spill_begin(struct spill *spill, struct problem *problem)
{
    uint64_t *ends = realloc(spill->batch_ends, (spill->batch_count + 1) * sizeof *ends);
    if (!ends)
        return PROBLEM(problem, "out of memory");
    spill->batch_ends = ends;
    if (!spill->file)
        spill->file = scratch_open(problem);
    return spill->file != NULL;
}

void spill_flush(struct spill *spill)
{
    fwrite(spill->units, sizeof *spill->units, spill->count, spill->file);
    spill->count = 0;
}

bool spill_end(struct spill *spill, struct problem *problem)
{
    spill_flush(spill);
    spill->batch_ends[spill->batch_count++] = (uint64_t)ftello(spill->file);
    return scratch_check(spill->file, problem);
}

void spill_free(struct spill *spill)
{
    if (spill->file)
        fclose(spill->file);
    free(spill->batch_ends);
}

void spill_open(const struct spill *spill, size_t batch, struct spill_reader *reader,
                struct problem *problem)
{
    *reader = (struct spill_reader){.fd = fileno(spill->file),
                                    .offset = batch ? spill->batch_ends[batch - 1] : 0,
                                    .end_offset = spill->batch_ends[batch],
                                    .problem = problem};
}

void spill_refill(struct spill_reader *reader)
{
    size_t held = reader->size - reader->at;
    size_t room = (SPILL_UNITS - held) * sizeof *reader->units;
    uint64_t left = reader->end_offset - reader->offset;
    size_t wanted = room < left ? room : left;
    memmove(reader->units, reader->units + reader->at, held * sizeof *reader->units);
    reader->at = 0;
    reader->size = held + wanted / sizeof *reader->units;
    if (pread(reader->fd, reader->units + held, wanted, (off_t)reader->offset) == (ssize_t)wanted) {
        reader->offset += wanted;
        return;
    }
    scratch_unreadable(reader->problem);
    reader->size = 0;
    reader->offset = reader->end_offset;
}
