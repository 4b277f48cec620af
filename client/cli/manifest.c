#include "client/cli/manifest.h"

#include <errno.h>
#include <inttypes.h>
#include <jansson.h>
#include <string.h>

#include "client/cli/draft.h"
#include "client/cli/source.h"
#include "client/formats/io/packing.h"

#define MANIFEST_VERSION 1

struct backup_path manifest_part_path(const char *directory, uint32_t part)
{
    struct backup_path path;
    snprintf(path.text, sizeof path.text, "%s/part%" PRIu32, directory, part);
    return path;
}

struct backup_path manifest_file_path(const char *directory, const char *file)
{
    struct backup_path path;
    snprintf(path.text, sizeof path.text, "%.4100s/%s", directory, file);
    return path;
}

bool manifest_write(const struct manifest *manifest, const char *directory)
{
    struct backup_path path = manifest_file_path(directory, MANIFEST_FILE);
    struct draft draft;
    json_t *ranges = json_array();
    int failures = 0;
    for (int end = 1; end <= RANKD_SLOTS; end++)
        if (end == RANKD_SLOTS || manifest->parts[end] != manifest->parts[end - 1])
            failures -= json_array_append_new(
                ranges, json_pack("{s:i, s:i}", "end", end, "part", (int)manifest->parts[end - 1]));
    json_t *all = json_pack("{s:i, s:o}", "version", MANIFEST_VERSION, "slots", ranges);
    bool is_written = all && failures == 0 && draft_open(&draft, path.text, 0666);
    if (is_written && json_dumpfd(all, draft.fd, 0) != 0) {
        draft_discard(&draft);
        is_written = false;
    }
    is_written = is_written && draft_keep(&draft);
    if (!is_written)
        complain("%s: %s", path.text, strerror(errno));
    json_decref(all);
    return is_written;
}

/* The whole number from `min` to `max` under that key, or 0 if there is none. */
static uint32_t number_at(const json_t *object, const char *key, uint32_t min, uint32_t max)
{
    double number = json_number_value(json_object_get(object, key));
    return number >= min && number <= max && number == (uint32_t)number ? (uint32_t)number : 0;
}

static bool check_version(const json_t *all, struct problem *problem)
{
    uint32_t version = number_at(all, "version", 1, UINT32_MAX);
    if (version == 0)
        return PROBLEM(problem, "\"version\" must be a whole number, such as %d", MANIFEST_VERSION);
    return version == MANIFEST_VERSION ||
           PROBLEM(problem, "it is of a later version, %" PRIu32 ", than this rankctl reads",
                   version);
}

static bool take_ranges(struct manifest *manifest, const json_t *ranges, struct problem *problem)
{
    uint32_t slot = 0;
    for (size_t i = 0; i < json_array_size(ranges); i++) {
        uint32_t end = number_at(json_array_get(ranges, i), "end", slot + 1, RANKD_SLOTS);
        uint32_t part = number_at(json_array_get(ranges, i), "part", 1, RANKD_SLOTS);
        if (end == 0)
            return PROBLEM(problem,
                           "range %zu: \"end\" must be a whole number above %" PRIu32
                           " and at most %d",
                           i + 1, slot, RANKD_SLOTS);
        if (part == 0)
            return PROBLEM(problem, "range %zu: \"part\" must be a whole number from 1 to %d",
                           i + 1, RANKD_SLOTS);
        while (slot < end)
            manifest->parts[slot++] = part;
        if (part > manifest->part_count)
            manifest->part_count = part;
    }
    return slot == RANKD_SLOTS ||
           PROBLEM(problem,
                   "it does not give each slot a part: \"slots\" ends at %" PRIu32 ", not %d", slot,
                   RANKD_SLOTS);
}

static size_t give_text(void *bytes, size_t room, void *input)
{
    size_t held = input_peek(input, 1);
    size_t size = held < room ? held : room;
    input_read(input, bytes, size);
    return size;
}

/* An editor may have saved it with a byte-order mark, or as UTF-16. NULL with the problem set. */
static json_t *parse(struct source *source)
{
    json_error_t error;
    source->input = input_as_text(source_take(source));
    if (!source->input)
        return NULL;
    bool is_empty = input_next(source->input) < 0;
    json_t *all = json_load_callback(give_text, source->input, JSON_REJECT_DUPLICATES, &error);
    if (is_empty)
        problem_set(&source->problem, "it is empty");
    else if (!all)
        problem_set(&source->problem, "line %d: it is not valid JSON: %s", error.line, error.text);
    return all;
}

bool manifest_read(struct manifest *manifest, const char *directory)
{
    struct backup_path path = manifest_file_path(directory, MANIFEST_FILE);
    struct source source;
    if (!source_parse(&source, &(struct arguments){0}, path.text) || !source_open(&source))
        return false;
    json_t *all = parse(&source);
    bool is_read = problem_is_unset(&source.problem) && check_version(all, &source.problem) &&
                   take_ranges(manifest, json_object_get(all, "slots"), &source.problem);
    if (!is_read)
        source_fail(&source);
    json_decref(all);
    source_close(&source);
    return is_read;
}
