#include "server/cluster/replica/digest.h"

bool digest_begin(struct digest *digest)
{
    *digest = (struct digest){.hash = XXH3_createState()};
    return digest->hash && XXH3_64bits_reset(digest->hash) == XXH_OK;
}

static void hash_rows(struct digest *digest)
{
    XXH3_64bits_update(digest->hash, digest->rows, digest->used * sizeof *digest->rows);
    digest->used = 0;
}

static inline void add_words(struct digest *digest, uint64_t word, uint64_t count)
{
    if (digest->used > 0 && digest->rows[digest->used - 2] == word) {
        digest->rows[digest->used - 1] += count;
        return;
    }
    if (digest->used == sizeof digest->rows / sizeof *digest->rows)
        hash_rows(digest);
    digest->rows[digest->used++] = word;
    digest->rows[digest->used++] = count;
}

/* Takes 1 to 64 bits, with zeros above them. */
static inline void add_bits(struct digest *digest, uint64_t bits, uint32_t count)
{
    uint32_t had = digest->partial_bits;
    digest->partial |= bits << had;
    digest->partial_bits = (had + count) % 64;
    if (had + count < 64)
        return;
    add_words(digest, digest->partial, 1);
    digest->partial = had > 0 ? bits >> (64 - had) : 0;
}

static void add_run(struct digest *digest, uint64_t word, uint64_t count)
{
    uint32_t head = (uint32_t)min64(count, (64 - digest->partial_bits) % 64);
    uint32_t tail = (uint32_t)((count - head) % 64);
    if (head > 0)
        add_bits(digest, word & low_mask(head), head);
    if (count - head >= 64)
        add_words(digest, word, (count - head) / 64);
    if (tail > 0)
        add_bits(digest, word & low_mask(tail), tail);
}

static void add_packed(struct digest *digest, const uint8_t *bytes, uint64_t count)
{
    for (; count >= 64; count -= 64, bytes += 8)
        add_bits(digest, load64(bytes), 64);
    if (count == 0)
        return;
    uint64_t last = 0;
    memcpy(&last, bytes, (count + 7) / 8);
    add_bits(digest, last & low_mask((uint32_t)count), (uint32_t)count);
}

void digest_add_chunk(struct digest *digest, struct chunk chunk)
{
    if (chunk.form == CHUNK_BITS) {
        add_packed(digest, chunk.data, chunk.length);
        return;
    }
    while (chunk.length > 0) {
        uint64_t zeros;
        uint64_t ones;
        chunk_take_run(&chunk, &zeros, &ones);
        add_run(digest, 0, zeros);
        add_run(digest, UINT64_MAX, ones);
    }
}

static void end_vector(struct digest *digest)
{
    add_run(digest, 0, (64 - digest->partial_bits) % 64);
    hash_rows(digest);
}

void digest_add_vector(struct digest *digest, const struct listed *vector)
{
    struct bytes name = listed_name(vector);
    const uint64_t facts[] = {name.size, vector->summary.length, vector->summary.ones,
                              vector->expires_at_ms};
    end_vector(digest);
    XXH3_64bits_update(digest->hash, facts, sizeof facts);
    XXH3_64bits_update(digest->hash, name.data, name.size);
}

uint64_t digest_end(struct digest *digest)
{
    end_vector(digest);
    uint64_t value = XXH3_64bits_digest(digest->hash);
    XXH3_freeState(digest->hash);
    return value;
}
