/* The list of encodings, as compiled for one kernel. */
#include "storage/codec/encoding.h"

#define QUOTE(name) #name
#define NAME_OF(name) QUOTE(name)

static struct census take_census(const struct plain *plain)
{
    uint32_t ones = 0;
    uint32_t runs = 0;
    bool first;
    bool last;
    if (plain->packed) {
        const uint64_t *words = plain->words;
        uint64_t all_ones = popcount(words[0]); /* With 64 bits, the loop vectorises. */
        uint64_t all_runs = popcount(words[0] & ~(words[0] << 1));
        for (size_t i = 1, count = ceil_div32(plain->bits, 64); i < count; i++) {
            all_ones += (uint64_t)__builtin_popcountll(words[i]);
            all_runs +=
                (uint64_t)__builtin_popcountll(words[i] & ~(words[i] << 1 | words[i - 1] >> 63));
        }
        ones = (uint32_t)all_ones;
        runs = (uint32_t)all_runs;
        first = plain->words[0] & 1;
        last = plain->words[(plain->bits - 1) / 64] >> (plain->bits - 1) % 64 & 1;
    } else {
        runs = plain->edge_count / 2;
        for (uint32_t i = 0; i < plain->edge_count; i += 2)
            ones += plain->edges[i + 1] - plain->edges[i];
        first = runs && plain->edges[0] == 0;
        last = runs && plain->edges[plain->edge_count - 1] == plain->bits;
    }
    return (struct census){ones, {runs + 1 - first - last, runs}};
}

const struct kernel KERNEL_SYMBOL(kernel) = {
    .name = NAME_OF(KERNEL),
    .census = take_census,
    .lines = &KERNEL_SYMBOL(lines),
    .stretch = &KERNEL_SYMBOL(stretch),
    .words = &KERNEL_SYMBOL(words),
    .encodings =
        {
            [ENCODING_TREE] = &KERNEL_SYMBOL(encoding_tree),
            [ENCODING_LINES] = &KERNEL_SYMBOL(encoding_lines),
            [ENCODING_SPARSE_ONES] = &KERNEL_SYMBOL(encoding_sparse),
            [ENCODING_SPARSE_ZEROS] = &KERNEL_SYMBOL(encoding_sparse),
            [ENCODING_RUNS] = &KERNEL_SYMBOL(encoding_runs),
            [ENCODING_ENTROPY] = &KERNEL_SYMBOL(encoding_entropy),
        },
};
