/* Gives the chunks of a vector to a format, as the packed bits or the runs that it wants. */
#ifndef FORMATS_EXPORTER_H
#define FORMATS_EXPORTER_H

#include "client/formats/format.h"
#include "rankd/rankd.h"

#define EXPORTER_BYTES (64 << 10)

/* Set `format` and writing.output, and perhaps writing.chrom. The rest starts as zero. */
struct exporter {
    const struct format *format;
    struct writing writing;
    bool started;
    uint64_t run_start, run_end; /* The last run of ones, which may yet go on. */
    size_t held_bits;
    uint8_t bytes[EXPORTER_BYTES + 1];
};

bool exporter_take(struct exporter *exporter, const rankd_chunk *chunk);

/* Ends the file, and warns if it cannot tell the vector's length. */
bool exporter_finish(struct exporter *exporter);

void exporter_free(struct exporter *exporter);

#endif
