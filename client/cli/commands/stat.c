/* stat: a vector's size and encodings, beside the entropy bound. */
#include <inttypes.h>
#include <math.h>
#include <unistd.h>

#include "client/cli/commands/commands.h"
#include "client/cli/print.h"

#define DENSITY_CELLS 60

/* log2 C(length, ones) bits: what any code needs if it knows only those two numbers. */
static double entropy_bits(const rankd_stat *stat)
{
    double n = (double)stat->length;
    uint64_t zeros = stat->length - stat->ones;
    double k = (double)(stat->ones < zeros ? stat->ones : zeros);
    if (k == 0)
        return 0;
    /* Stirling's series, arranged so that nothing large cancels. */
    double nats = k * log(n / k) - (n - k) * log1p(-k / n) + log(n / (2 * M_PI * k * (n - k))) / 2 +
                  (1 / n - 1 / k - 1 / (n - k)) / 12;
    return nats / M_LN2;
}

static double per_bit(const rankd_stat *stat, double bits)
{
    return stat->length ? bits / (double)stat->length : 0;
}

static const char *layout_name(const rankd_stat *stat)
{
    return stat->layout == RANKD_FAST ? "fast" : "succinct";
}

static json_t *to_json(const char *name, const rankd_stat *stat)
{
    json_t *encodings = json_object();
    for (const rankd_encoding *used = stat->encodings;
         used < stat->encodings + stat->encoding_count; used++)
        json_object_set_new(encodings, used->name,
                            json_pack("{s:I, s:I}", "blocks", (json_int_t)used->blocks, "bytes",
                                      (json_int_t)used->bytes));
    json_t *fields =
        json_pack("{s:s, s:I, s:I, s:s, s:I, s:I, s:I, s:f, s:I, s:f, s:o}", "name", name, "length",
                  (json_int_t)stat->length, "ones", (json_int_t)stat->ones, "layout",
                  layout_name(stat), "block_bits", (json_int_t)stat->block_bits, "depth",
                  (json_int_t)stat->depth, "stored_bytes", (json_int_t)stat->stored_bytes,
                  "bits_per_bit", per_bit(stat, 8 * (double)stat->stored_bytes), "entropy_bytes",
                  (json_int_t)ceil(entropy_bits(stat) / 8), "entropy_bits_per_bit",
                  per_bit(stat, entropy_bits(stat)), "encodings", encodings);
    json_object_set_new(fields, "pending_flips", json_integer((json_int_t)stat->pending_flips));
    json_object_set_new(fields, "expires_at_ms", expiry_json(stat->expires_at_ms));
    return fields;
}

/* The tallest bar is the densest stretch, and only a stretch without ones is blank. */
static rankd_status draw_density(const struct call *call, const char *name, uint64_t length)
{
    static const char *const bars[] = {" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    size_t cells = length < DENSITY_CELLS ? length : DENSITY_CELLS;
    uint64_t edges[DENSITY_CELLS + 1];
    uint64_t ranks[DENSITY_CELLS + 1];
    double densities[DENSITY_CELLS];
    double peak = 0;
    for (size_t i = 0; i <= cells; i++)
        edges[i] = length / cells * i + length % cells * i / cells;
    rankd_status status = ASK(call, query, name, RANKD_RANK, edges, cells + 1, ranks);
    if (status != RANKD_OK)
        return status;
    for (size_t i = 0; i < cells; i++) {
        densities[i] = (double)(ranks[i + 1] - ranks[i]) / (double)(edges[i + 1] - edges[i]);
        peak = fmax(peak, densities[i]);
    }
    fputs("density       |", stdout);
    for (size_t i = 0; i < cells; i++)
        fputs(bars[densities[i] > 0 ? (size_t)ceil(8 * densities[i] / peak) : 0], stdout);
    printf("| peak %.3g%%\n", 100 * peak);
    return RANKD_OK;
}

enum outcome command_stat(struct call *call)
{
    const char *name = call->arguments.words[0];
    const rankd_stat *stat;
    enum outcome outcome = call_connect(call);
    outcome = outcome ? outcome : call_outcome(call, ASK(call, stat, name, &stat));
    if (outcome != OUTCOME_DONE)
        return outcome;
    if (call->json)
        return print_json(to_json(name, stat));
    printf("name          %s\nlength        %" PRIu64 "\nones          %" PRIu64
           "\nlayout        %s\n"
           "block_bits    %" PRIu32 "\ndepth         %" PRIu32 "\n",
           name, stat->length, stat->ones, layout_name(stat), stat->block_bits, stat->depth);
    printf("stored_bytes  %" PRIu64 " (%.6g bits per bit)\n", stat->stored_bytes,
           per_bit(stat, 8 * (double)stat->stored_bytes));
    printf("entropy_bytes %.0f (%.6g bits per bit)\n", ceil(entropy_bits(stat) / 8),
           per_bit(stat, entropy_bits(stat)));
    for (const rankd_encoding *used = stat->encodings;
         used < stat->encodings + stat->encoding_count; used++)
        printf("encoding      %s: %" PRIu64 " block%s, %" PRIu64 " bytes\n", used->name,
               used->blocks, used->blocks == 1 ? "" : "s", used->bytes);
    if (stat->pending_flips > 0)
        printf("pending_flips %" PRIu64 "\n", stat->pending_flips);
    if (stat->expires_at_ms > 0)
        printf("expires       %s\n", date_text(stat->expires_at_ms).text);
    if (!isatty(STDOUT_FILENO) || stat->length == 0)
        return OUTCOME_DONE;
    return call_outcome(call, draw_density(call, name, stat->length));
}
