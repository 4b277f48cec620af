#include "bench/ours.h"

#include <malloc.h>
#include <stdio.h>
#include <stdlib.h>

#include "storage/read/query.h"
#include "storage/store.h"
#include "storage/store_inside.h"

struct ours {
    struct store *store;
    struct reader *reader;
    struct origin *origin;
    struct view *view;
    struct fault fault;
};

static void require(bool succeeded, const struct fault *fault)
{
    if (succeeded)
        return;
    fprintf(stderr, "rankd_bench: %s\n", fault ? fault->text : "out of memory");
    exit(1);
}

static struct name name_of(size_t vector)
{
    struct name name;
    name.size = (size_t)snprintf(name.text, sizeof name.text, "%zu", vector);
    return name;
}

struct ours *ours_open(const char *directory)
{
    struct ours *ours = calloc(1, sizeof *ours);
    require(ours, NULL);
    mallopt(M_MMAP_THRESHOLD, 2 << 20); /* As the daemon does. */
    mallopt(M_TRIM_THRESHOLD, 24 << 20);
    struct store_options options = {directory, UINT64_C(1) << 36, "auto"};
    require(store_open(&options, &ours->store, &ours->fault), &ours->fault);
    ours->reader = store_reader_new(ours->store, 16 << 20);
    ours->origin = store_origin_new();
    require(ours->reader && ours->origin, NULL);
    return ours;
}

void ours_close(struct ours *ours)
{
    store_origin_free(ours->origin);
    store_reader_free(ours->reader);
    store_close(ours->store);
    free(ours);
}

void ours_build(struct ours *ours, size_t vector, const uint64_t *words, uint64_t bits, bool fast,
                uint32_t depth)
{
    struct name name = name_of(vector);
    struct command command = {.kind = COMMAND_BUILD, .name = name_bytes(&name)};
    command.upload.options.layout = (struct layout){.fast = fast, .depth = depth};
    command.upload.chunk = (struct chunk){bits, CHUNK_BITS, words, (bits + 7) / 8, 0};
    struct write write = {.command = &command, .origin = ours->origin, .deadline_ns = CLOCK_NEVER};
    struct write_list over = {0};
    store_add_write(ours->store, &write);
    while (store_pass_due_ns(ours->store) != CLOCK_NEVER)
        store_pass(ours->store, &over);
    require(write.fault.kind == FAULT_NONE, &write.fault);
}

void ours_encode(struct ours *ours, const uint64_t *words, uint64_t bits)
{
    struct plain plain = {0};
    for (uint64_t at = 0; at < bits; at += BLOCK_BITS_MAX) {
        struct block block;
        uint8_t *bytes = NULL;
        plain_clear(&plain);
        require(plain_add_bits(&plain, (const uint8_t *)words, at,
                               (uint32_t)min64(BLOCK_BITS_MAX, bits - at)) &&
                    codec_encode(&ours->store->context.codec, POLICY_SMALLEST, TREE_DEPTH_MAX,
                                 &plain, &block, &bytes) == CODEC_OK,
                NULL);
        free(bytes);
    }
    plain_free(&plain);
}

uint64_t ours_stored_bytes(struct ours *ours, size_t vector)
{
    struct name name = name_of(vector);
    struct read stat = {.command =
                            &(struct command){.kind = COMMAND_STAT, .name = name_bytes(&name)}};
    require(store_read(ours->reader, &stat, (struct pace){CLOCK_NEVER, true}) == READ_DONE,
            &stat.fault);
    store_read_end(&stat);
    return stat.result.stat.stored_bytes;
}

void ours_choose(struct ours *ours, size_t vector)
{
    struct name name = name_of(vector);
    require(reader_begin(ours->reader, &ours->fault) &&
                reader_view(ours->reader, name_bytes(&name), &ours->view, &ours->fault),
            &ours->fault);
}

void ours_query(struct ours *ours, bool select, uint64_t *values, size_t count)
{
    enum query_kind kind = select ? QUERY_SELECT : QUERY_RANK;
    require(query_check(ours->view, kind, values, count, &ours->fault) &&
                query_answer(ours->view, kind, values, count, &ours->fault),
            &ours->fault);
}

const uint8_t *ours_map(struct ours *ours, size_t *size_bytes)
{
    const uint8_t *low = NULL;
    const uint8_t *high = NULL;
    for (uint64_t at = 0; at < ours->view->length;) {
        const struct extent *extent = view_find(ours->view, at, true, &ours->fault);
        require(extent, &ours->fault);
        const struct block *block = extent->block;
        at = extent[1].start;
        if (!block || block->body_bytes <= BLOCK_SMALL_BYTES)
            continue;
        low = !low || block->body < low ? block->body : low;
        high = !high || block->body + block->body_bytes > high ? block->body + block->body_bytes
                                                               : high;
    }
    *size_bytes = (size_t)(high - low);
    return low;
}
