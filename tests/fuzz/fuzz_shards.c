/* What the nodes of a cluster read from each other: a map, a result or a forwarded command, as the
 * first byte chooses. What can be read must be written as bytes that read again. */
#include <xxhash.h>

#include "server/coding/commands.h"
#include "server/coding/results.h"
#include "server/map/plan.h"
#include "server/resp/interpreter.h"
#include "tests/fuzz/fuzz.h"

static const struct log_scripts scripts = {&resp_language, NULL};

/* Each step must bring the end nearer. */
static void move_all(struct map *map)
{
    struct plan_step step;
    for (uint32_t left = SLOTS + 1; map->move.phase == MOVE_NONE && plan_next_step(map, &step);) {
        assert(plan_slots_left(map) < left);
        left = plan_slots_left(map);
        map_begin_move(map, step.slots, step.destination);
        map_end_copying(map, true);
        map->move.phase = MOVE_NONE;
    }
}

static bool copy_map(struct bytes bytes, struct buffer *out)
{
    struct map *map;
    struct fault fault;
    if (!map_read(bytes, "a", &map, &fault))
        return false;
    move_all(map);
    bool is_written = map_write(map, out);
    map_release(map);
    return is_written;
}

static bool copy_result(struct bytes bytes, struct buffer *out)
{
    struct answer answer = {0};
    struct fault fault;
    bool is_copied = answer_read(&answer, bytes, &fault) && result_write(out, &answer.result);
    answer_free(&answer);
    return is_copied;
}

static bool copy_command(struct bytes bytes, struct buffer *out)
{
    struct coder reader, writer = coder_writing(out);
    struct command command = {0};
    if (!coder_read_copy(&reader, bytes, CODER_LISTS_BYTES_USUAL))
        return false;
    code_forwarded_command(&reader, &command, &scripts);
    bool is_read = reader.state == CODER_SOUND;
    if (is_read)
        code_forwarded_command(&writer, &command, NULL);
    coder_free(&reader);
    free(reader.bytes);
    return is_read;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static bool (*const copiers[])(struct bytes, struct buffer *) = {copy_map, copy_result,
                                                                     copy_command};
    if (size == 0 || data[0] >= sizeof copiers / sizeof *copiers)
        return 0;
    struct buffer input = {0}, first = {0}, second = {0};
    if (copiers[data[0]] == copy_map)
        buffer_append(&input, &(uint64_t){XXH3_64bits(data + 1, size - 1)}, sizeof(uint64_t));
    buffer_append(&input, data + 1, size - 1);
    if (copiers[data[0]](buffer_as_bytes(&input), &first)) {
        bool reads_again = copiers[data[0]](buffer_as_bytes(&first), &second);
        assert(reads_again);
    }
    buffer_free(&input);
    buffer_free(&first);
    buffer_free(&second);
    return 0;
}
