#include "storage/view/decoded.h"

#include <stdlib.h>

static void shift_words(const struct plain *plain, uint32_t shift, struct decoded *decoded)
{
    const uint64_t *words = plain->words; /* Zeros follow the last. */
    if (shift == 0) {
        memcpy(decoded->data, words, decoded->count * sizeof *words);
        return;
    }
    decoded->data[0] = words[0] << shift;
    for (size_t i = 1; i < decoded->count; i++)
        decoded->data[i] = words[i] << shift | words[i - 1] >> (64 - shift);
}

/* A small cache would leave its slabs mostly empty. */
static struct decoded *allocate(struct decoded_cache *cache, size_t count)
{
    size_t size_bytes = count * sizeof(uint64_t);
    bool in_slab = cache && cache->bytes_max >= 8 * SLAB_BYTES && size_bytes >= SLAB_UNIT_BYTES;
    struct decoded *decoded = malloc(sizeof *decoded + (in_slab ? 0 : size_bytes));
    if (!decoded)
        return NULL;
    *decoded = (struct decoded){.users = 1, .count = count};
    decoded->data =
        in_slab ? slabs_take(&cache->slabs, size_bytes, &decoded->slice) : decoded->room;
    if (decoded->data)
        return decoded;
    free(decoded);
    return NULL;
}

struct decoded *decoded_new(const struct codec *codec, struct plain *plain, uint64_t start,
                            struct decoded_cache *cache)
{
    bool is_words = codec->kernel->census(plain).runs[true] > plain->bits / DECODED_BITS_A_RUN;
    if (!(is_words ? plain_to_words(plain) : plain_to_edges(plain)))
        return NULL;
    size_t count = is_words ? (start % 64 + plain->bits + 63) / 64 : plain->edge_count;
    struct decoded *decoded = allocate(cache, count);
    if (!decoded)
        return NULL;
    decoded->is_words = is_words;
    if (is_words)
        shift_words(plain, start % 64, decoded);
    for (size_t i = 0; !is_words && i < count; i++)
        decoded->data[i] = start + plain->edges[i];
    return decoded;
}

void decoded_release(struct decoded *decoded)
{
    if (!decoded || --decoded->users > 0)
        return;
    if (decoded->slice.slab)
        slabs_give_back(decoded->slice);
    free(decoded);
}

void decoded_cache_init(struct decoded_cache *cache, size_t bytes_max)
{
    cache->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    cache->bytes_max = bytes_max;
    slabs_init(&cache->slabs);
    TAILQ_INIT(&cache->by_use);
}

static void shrink_to(struct decoded_cache *cache, size_t bytes)
{
    for (struct decoded *oldest = TAILQ_FIRST(&cache->by_use), *next; cache->bytes > bytes;
         oldest = next) {
        next = TAILQ_NEXT(oldest, by_use);
        TAILQ_REMOVE(&cache->by_use, oldest, by_use);
        LIST_REMOVE(oldest, in_bucket);
        cache->bytes -= decoded_bytes(oldest);
        decoded_release(oldest);
    }
}

void decoded_cache_free(struct decoded_cache *cache)
{
    shrink_to(cache, 0);
}

static struct decoded *look_up(const struct decoded_cache *cache, struct decoded_key key)
{
    struct decoded *decoded = LIST_FIRST(&cache->buckets[key.serial % DECODED_BUCKETS]);
    while (decoded && (decoded->key.serial != key.serial || decoded->key.file_id != key.file_id))
        decoded = LIST_NEXT(decoded, in_bucket);
    return decoded;
}

struct decoded *decoded_cache_find(struct decoded_cache *cache, struct decoded_key key)
{
    pthread_mutex_lock(&cache->lock);
    struct decoded *decoded = look_up(cache, key);
    if (decoded) {
        decoded->users++;
        TAILQ_REMOVE(&cache->by_use, decoded, by_use);
        TAILQ_INSERT_TAIL(&cache->by_use, decoded, by_use);
    }
    pthread_mutex_unlock(&cache->lock);
    return decoded;
}

void decoded_cache_add(struct decoded_cache *cache, struct decoded_key key, struct decoded *decoded)
{
    size_t bytes = decoded_bytes(decoded);
    pthread_mutex_lock(&cache->lock);
    if (bytes <= cache->bytes_max && !look_up(cache, key)) {
        shrink_to(cache, cache->bytes_max - bytes);
        decoded->users++;
        decoded->key = key;
        cache->bytes += bytes;
        LIST_INSERT_HEAD(&cache->buckets[key.serial % DECODED_BUCKETS], decoded, in_bucket);
        TAILQ_INSERT_TAIL(&cache->by_use, decoded, by_use);
    }
    pthread_mutex_unlock(&cache->lock);
}
