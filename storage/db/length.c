#include "storage/db/length.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/db/file.h"

/* LMDB 0.9 on a 64-bit machine. A meta page has the root of a B-tree of the free pages, whose
 * values are a count and that many page numbers. */
enum {
    META_FREE_ROOT_AT = 80,
    META_LAST_PAGE_AT = 136,
    META_COMMIT_AT = 144,
    META_BYTES = 152,

    PAGE_FLAGS_AT = 10,
    PAGE_OFFSETS_END_AT = 12, /* The offsets of its nodes follow the header. */
    PAGE_HEADER_BYTES = 16,
    PAGE_IS_BRANCH = 1,

    NODE_FLAGS_AT = 4, /* After the size of its value. In a branch, both are a page number. */
    NODE_KEY_SIZE_AT = 6,
    NODE_HEADER_BYTES = 8,
    NODE_HAS_OWN_PAGES = 1, /* Its value is then the number of the first. */

    TREE_HEIGHT_MAX = 32,
};

struct search {
    int fd;
    uint32_t page_bytes;
    uint64_t present;   /* The pages that the file has. */
    uint64_t visits;    /* Left; a damaged tree may have a cycle. */
    uint64_t free_past; /* The free pages found past the end. */
};

static bool read_at(const struct search *search, void *bytes, size_t size, uint64_t offset)
{
    return offset <= INT64_MAX && pread(search->fd, bytes, size, (off_t)offset) == (ssize_t)size;
}

/* The list is in descending order. */
static bool count_list(struct search *search, uint64_t offset)
{
    uint64_t count;
    if (!read_at(search, &count, sizeof count, offset))
        return false;
    for (uint64_t i = 1, page; i <= count; i++, search->free_past++) {
        if (!read_at(search, &page, sizeof page, offset + i * sizeof page))
            return false;
        if (page < search->present)
            break;
    }
    return true;
}

static bool visit_page(struct search *search, uint64_t number, uint32_t height);

/* NOLINTNEXTLINE(misc-no-recursion): it goes TREE_HEIGHT_MAX deep at most. */
static bool visit_node(struct search *search, uint64_t offset, bool in_branch, uint32_t height)
{
    uint8_t node[NODE_HEADER_BYTES];
    if (!read_at(search, node, sizeof node, offset))
        return false;
    if (in_branch)
        return visit_page(search, load64(node) & low_mask(8 * NODE_KEY_SIZE_AT), height + 1);
    uint64_t value_at = offset + sizeof node + load16(node + NODE_KEY_SIZE_AT);
    uint64_t page;
    if (!(load16(node + NODE_FLAGS_AT) & NODE_HAS_OWN_PAGES))
        return count_list(search, value_at);
    return read_at(search, &page, sizeof page, value_at) && page < search->present &&
           count_list(search, page * search->page_bytes + PAGE_HEADER_BYTES);
}

/* NOLINTNEXTLINE(misc-no-recursion): as above. */
static bool visit_page(struct search *search, uint64_t number, uint32_t height)
{
    uint8_t header[PAGE_HEADER_BYTES];
    uint64_t start = number * search->page_bytes;
    if (number >= search->present || height > TREE_HEIGHT_MAX || search->visits-- == 0 ||
        !read_at(search, header, sizeof header, start))
        return false;
    bool is_branch = load16(header + PAGE_FLAGS_AT) & PAGE_IS_BRANCH;
    for (uint32_t at = sizeof header; at < load16(header + PAGE_OFFSETS_END_AT); at += 2) {
        uint16_t node_at;
        if (!read_at(search, &node_at, sizeof node_at, start + at) ||
            !visit_node(search, start + node_at, is_branch, height))
            return false;
    }
    return true;
}

static bool check_newest_commit(struct search *search, struct fault *fault)
{
    uint8_t metas[2][META_BYTES];
    struct stat file;
    if (!read_at(search, metas[0], META_BYTES, 0) ||
        !read_at(search, metas[1], META_BYTES, search->page_bytes) || fstat(search->fd, &file) != 0)
        return fault_errno(fault, "read " DISK_DATA_FILE, errno);
    const uint8_t *meta =
        metas[load64(metas[1] + META_COMMIT_AT) > load64(metas[0] + META_COMMIT_AT)];
    uint64_t expected = load64(meta + META_LAST_PAGE_AT) + 1;
    search->visits = search->present = (uint64_t)file.st_size / search->page_bytes;

    /* LMDB writes no page that one transaction took and freed, so a sound file may be short. */
    return search->present >= expected ||
           (visit_page(search, load64(meta + META_FREE_ROOT_AT), 0) &&
            search->free_past == expected - search->present) ||
           FAIL(fault, FAULT_DAMAGED,
                DISK_DATA_FILE " is truncated: it has %" PRIu64 " of its %" PRIu64 " bytes",
                (uint64_t)file.st_size, expected * search->page_bytes);
}

bool length_check(const struct db_file *file, struct fault *fault)
{
    struct search search = {.fd = file_descriptor(file->env),
                            .page_bytes = file_page_bytes(file->env)};
    MDB_txn *txn; /* Keeps a writer from reusing the pages. */
    if (!file_begin_reading(file, &txn, fault))
        return false;
    bool whole = check_newest_commit(&search, fault);
    mdb_txn_abort(txn);
    return whole;
}
