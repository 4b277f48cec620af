/* Reads xz, zstd and bzip2, and the one file in a zip archive, through libarchive. */
#include <stdio.h>
#include <string.h>

#include "client/formats/io/libarchive.h"
#include "client/formats/io/packing.h"

static const struct packing packings[] = {
    {"xz", ".xz", "\375\67zXZ", ARCHIVE_FILTER_XZ},
    {"zstd", ".zst", "\x28\xb5\x2f\xfd", ARCHIVE_FILTER_ZSTD},
    {"zstd", ".zst", "\x50\x2a\x4d\x18", ARCHIVE_FILTER_ZSTD}, /* From pzstd. */
    {"bzip2", ".bz2", "BZh", ARCHIVE_FILTER_BZIP2},
    {"zip", ".zip", "PK\x03\x04", ARCHIVE_FILTER_NONE},
};

#define ZIP_END_BYTES 22 /* The record that ends an archive, without its comment. */

struct archive_input {
    struct input input;
    const struct packing *packing;
    struct libarchive library;
    struct archive *archive;
    int64_t given_bytes;
    char member[256]; /* The name of the file that is read. Empty if there is none. */
    uint8_t tail[ZIP_END_BYTES + UINT16_MAX]; /* The last bytes of a zip archive so far. */
};

const struct packing *packing_of(struct input *input)
{
    for (size_t i = 0; i < sizeof packings / sizeof *packings; i++) {
        const struct packing *packing = &packings[i];
        if (!input_starts_with(input, packing->magic, strlen(packing->magic)))
            continue;
        /* Text may start with "BZh" too, so look at the block that follows it. */
        bool is_text = packing->magic[0] == 'B' &&
                       (input_peek(input, 7) < 7 || (memcmp(input->at + 4, "1AY", 3) != 0 &&
                                                     memcmp(input->at + 4, "\x17rE", 3) != 0));
        return is_text ? NULL : packing;
    }
    return NULL;
}

static bool is_zip(const struct archive_input *self)
{
    return self->packing->filter == ARCHIVE_FILTER_NONE;
}

static la_ssize_t give_bytes(struct archive *archive, void *context, const void **bytes)
{
    (void)archive;
    struct archive_input *self = context;
    struct input *below = self->input.below;
    size_t size = input_peek(below, 1);
    *bytes = below->at;
    below->at += size;
    self->given_bytes += (int64_t)size;
    size_t fresh = size < sizeof self->tail ? size : sizeof self->tail;
    if (is_zip(self)) {
        memmove(self->tail, self->tail + fresh, sizeof self->tail - fresh);
        memcpy(self->tail + sizeof self->tail - fresh, below->at - fresh, fresh);
    }
    return (la_ssize_t)size;
}

static bool damaged(struct archive_input *self)
{
    const char *why = self->library.error_string(self->archive);
    return PROBLEM(self->input.problem, "the %s data is damaged: %s", self->packing->name,
                   why ? why : "it ends too early");
}

/* Folders, and what macOS adds to every zip archive that it makes. */
static bool is_clutter(const struct archive_input *self, const char *name,
                       struct archive_entry *entry)
{
    return self->library.entry_filetype(entry) == AE_IFDIR || strncmp(name, "__MACOSX/", 9) == 0 ||
           strstr(name, ".DS_Store");
}

/* The name of the next file, or NULL at the end and after a failure. */
static const char *next_member(struct archive_input *self)
{
    for (struct archive_entry *entry;;) {
        int code = self->library.read_next_header(self->archive, &entry);
        if (code < ARCHIVE_WARN)
            damaged(self);
        if (code < ARCHIVE_WARN || code == ARCHIVE_EOF)
            return NULL;
        const char *name = self->library.entry_pathname(entry);
        if (!name || !is_clutter(self, name, entry))
            return name ? name : "?";
    }
}

/* libarchive stops where the directory starts. The end record shows that no more was to come. */
static bool zip_ends_here(struct archive_input *self)
{
    for (const void *bytes; give_bytes(NULL, self, &bytes) > 0;)
        continue;
    for (size_t comment = 0; comment <= UINT16_MAX; comment++) {
        const uint8_t *end = self->tail + UINT16_MAX - comment;
        if (memcmp(end, "PK\5\6", 4) != 0 || little_endian(end + 20, 2) != comment)
            continue;
        uint64_t directory_end = little_endian(end + 12, 4) + little_endian(end + 16, 4);
        bool is_zip64 = end - self->tail >= 20 && memcmp(end - 20, "PK\6\7", 4) == 0;
        return is_zip64 || directory_end + ZIP_END_BYTES + comment == (uint64_t)self->given_bytes;
    }
    return false;
}

static void check_end(struct archive_input *self)
{
    struct input *input = &self->input;
    if (!is_zip(self)) {
        if (self->library.filter_bytes(self->archive, -1) < self->given_bytes ||
            input_next(input->below) >= 0)
            problem_set(input->problem, "other bytes follow the %s data", self->packing->name);
        return;
    }
    const char *other = next_member(self);
    if (other)
        problem_set(input->problem,
                    "the zip archive has both \"%s\" and \"%s\"; pipe one through unzip -p",
                    excerpt_of(self->member, strlen(self->member)).text,
                    excerpt_of(other, strlen(other)).text);
    else if (!zip_ends_here(self))
        problem_set(input->problem, "the zip archive is cut short, or other bytes follow it");
}

static size_t fill(struct input *input, uint8_t *bytes, size_t room)
{
    struct archive_input *self = (struct archive_input *)input;
    la_ssize_t size = self->member[0] ? self->library.read_data(self->archive, bytes, room) : 0;
    if (size < 0)
        damaged(self);
    else if (size == 0 && self->member[0])
        check_end(self);
    return size > 0 ? (size_t)size : 0;
}

static void release(struct input *input)
{
    struct archive_input *self = (struct archive_input *)input;
    if (self->archive)
        self->library.read_free(self->archive);
}

static bool is_workbook_part(const char *name)
{
    static const char *const starts[] = {"[Content_Types].xml", "_rels/", "docProps/", "xl/"};
    for (size_t i = 0; i < sizeof starts / sizeof *starts; i++)
        if (strncmp(name, starts[i], strlen(starts[i])) == 0)
            return true;
    return strcmp(name, "mimetype") == 0;
}

static bool open_member(struct archive_input *self)
{
    struct archive *archive = self->archive;
    struct problem *problem = self->input.problem;
    if (is_zip(self)) {
        self->library.read_support_format_zip_streamable(archive);
    } else if (self->library.read_support_filter_by_code(archive, self->packing->filter) ==
               ARCHIVE_OK) {
        self->library.read_support_format_raw(archive);
        self->library.read_support_format_empty(archive);
    } else {
        return PROBLEM(problem, "this system's libarchive cannot read %s", self->packing->name);
    }
    if (self->library.read_open(archive, self, NULL, give_bytes, NULL) != ARCHIVE_OK ||
        (!is_zip(self) && self->library.filter_count(archive) < 2))
        return damaged(self);
    const char *name = next_member(self);
    snprintf(self->member, sizeof self->member, "%s", name ? name : "");
    if (is_zip(self))
        self->input.name = self->member;
    if (is_workbook_part(self->member))
        return PROBLEM(problem, "it is a workbook (xlsx or ods); convert it with: "
                                "soffice --headless --convert-to csv FILE");
    return problem_is_unset(problem) &&
           (name || !is_zip(self) || PROBLEM(problem, "the zip archive is empty"));
}

struct input *input_unpack(struct input *below, const struct packing *packing)
{
    struct input *input = input_new(sizeof(struct archive_input), below, below->problem);
    if (!input)
        return NULL;
    struct archive_input *self = (struct archive_input *)input;
    self->packing = packing;
    if (libarchive_load(&self->library, input->problem))
        self->archive = self->library.read_new();
    input->fill = fill;
    input->release = release;
    if (self->archive ? open_member(self) : PROBLEM(input->problem, "out of memory"))
        return input;
    input_close(input);
    return NULL;
}
