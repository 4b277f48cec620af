#include "client/common/packer.h"

#include "client/bitspan.h"
#include "rankd/rankd.h"

#define BITS_MAX ((uint64_t)8 * PACKER_BYTES)
#define EDGES_MAX (PACKER_BYTES / 8)
#define LONG_RUN_BITS 65536 /* Worth a chunk of runs, even after packed bits. */

void packer_clear(struct packer *packer)
{
    packer->length = 0;
    packer->packed = false;
    packer->edge_count = 0;
}

/* What the chunk takes as runs. */
static uint64_t edges_bits(const struct packer *packer)
{
    return 64 * packer->edge_count;
}

static uint64_t fitting(const struct packer *packer, uint64_t count)
{
    return count < BITS_MAX - packer->length ? count : BITS_MAX - packer->length;
}

/* Turns the edges into bits, unless that is done. False if the chunk is too long for it. */
static bool pack(struct packer *packer)
{
    if (packer->packed || packer->length > BITS_MAX)
        return packer->packed;
    uint64_t at = 0;
    for (size_t i = 0; i < packer->edge_count; at = packer->edges[i++])
        bitspan_fill(packer->bits, at, i % 2, packer->edges[i] - at);
    bitspan_fill(packer->bits, at, false, packer->length - at);
    packer->packed = true;
    return true;
}

uint64_t packer_add_run(struct packer *packer, bool bit, uint64_t count)
{
    if (packer->edge_count == EDGES_MAX && !pack(packer))
        return 0;
    if (packer->packed) {
        count = count < LONG_RUN_BITS ? fitting(packer, count) : 0;
        bitspan_fill(packer->bits, packer->length, bit, count);
    } else if (bit) {
        if (packer->edge_count > 0 && packer->edges[packer->edge_count - 1] == packer->length)
            packer->edge_count--;
        else
            packer->edges[packer->edge_count++] = packer->length;
        packer->edges[packer->edge_count++] = packer->length + count;
    }
    packer->length += count;
    return count;
}

uint64_t packer_add_bits(struct packer *packer, const uint8_t *bytes, uint64_t from, uint64_t count)
{
    bool runs_are_far_smaller =
        !packer->packed && packer->length > LONG_RUN_BITS + edges_bits(packer);
    if (runs_are_far_smaller || !pack(packer))
        return 0;
    count = fitting(packer, count);
    bitspan_copy(packer->bits, packer->length, bytes, from, count);
    packer->length += count;
    return count;
}

size_t packer_add_ones(struct packer *packer, const uint64_t *positions, size_t count,
                       uint64_t chunk_start)
{
    uint64_t end = chunk_start + packer->length;
    uint64_t *edge = packer->edges + packer->edge_count;
    size_t room = packer->packed ? 0 : (EDGES_MAX - packer->edge_count) / 2;
    size_t added = 0;
    count = count < room ? count : room;
    for (; added < count && positions[added] > end && positions[added] < RANKD_LENGTH_MAX;
         added++) {
        end = positions[added] + 1;
        *edge++ = end - 1 - chunk_start;
        *edge++ = end - chunk_start;
    }
    packer->length = end - chunk_start;
    packer->edge_count += 2 * added;
    return added;
}

struct chunk packer_finish(struct packer *packer)
{
    if (packer->packed || (packer->length < edges_bits(packer) && pack(packer)))
        return (struct chunk){packer->length, CHUNK_BITS, packer->bits, (packer->length + 7) / 8,
                              0};
    bool lone_ones = true;
    for (size_t i = 0; i < packer->edge_count; i += 2)
        lone_ones &= packer->edges[i + 1] == packer->edges[i] + 1;
    if (!lone_ones)
        return (struct chunk){packer->length, CHUNK_RUNS, packer->edges,
                              packer->edge_count * sizeof *packer->edges, 0};
    size_t ones = packer->edge_count / 2;
    for (size_t i = 0; i < ones; i++)
        packer->edges[i] = packer->edges[2 * i];
    return (struct chunk){packer->length, CHUNK_POSITIONS, packer->edges,
                          ones * sizeof *packer->edges, 0};
}
