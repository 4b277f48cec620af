#include "client/cli/manifest.h"

#include <errno.h>
#include <inttypes.h>
#include <jansson.h>
#include <string.h>

#include "client/cli/draft.h"
#include "client/cli/terminal.h"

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

static bool take_ranges(struct manifest *manifest, json_t *all)
{
    json_t *ranges;
    int version;
    int slot = 0;
    if (json_unpack(all, "{s:i, s:o}", "version", &version, "slots", &ranges) != 0 ||
        version != MANIFEST_VERSION)
        return false;
    for (size_t i = 0; i < json_array_size(ranges); i++) {
        int end;
        int part;
        if (json_unpack(json_array_get(ranges, i), "{s:i, s:i}", "end", &end, "part", &part) != 0 ||
            end <= slot || end > RANKD_SLOTS || part < 1 || part > RANKD_SLOTS)
            return false;
        while (slot < end)
            manifest->parts[slot++] = (uint32_t)part;
        if ((uint32_t)part > manifest->part_count)
            manifest->part_count = (uint32_t)part;
    }
    return slot == RANKD_SLOTS;
}

bool manifest_read(struct manifest *manifest, const char *directory)
{
    struct backup_path path = manifest_file_path(directory, MANIFEST_FILE);
    json_error_t error;
    json_t *all = json_load_file(path.text, JSON_REJECT_DUPLICATES, &error);
    bool is_read = all && take_ranges(manifest, all);
    if (!is_read)
        complain("%s: %s", path.text,
                 all ? "it is of a later version, or does not give each slot a part" : error.text);
    json_decref(all);
    return is_read;
}
