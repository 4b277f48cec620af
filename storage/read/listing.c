#include "storage/read/listing.h"

#include <stdlib.h>

#include "storage/db/catalogue.h"

#define ITEMS_A_CLOCK_READ 32

struct page {
    struct bytes prefix, after;
    uint64_t pause_ns;
    bool paused, more;
    size_t count, names_bytes;
    struct listed items[LISTING_PAGE_MAX];
    uint8_t names[LISTING_PAGE_MAX * NAME_BYTES_MAX];
};

static bool add_item(void *context, const struct listed *item)
{
    struct page *page = context;
    if (!bytes_start_with(item->name, page->prefix))
        return false;
    if (bytes_equal(item->name, page->after))
        return true;
    page->more = page->count == LISTING_PAGE_MAX;
    page->paused = (page->count + 1) % ITEMS_A_CLOCK_READ == 0 && clock_now_ns() >= page->pause_ns;
    if (page->more || page->paused)
        return false;
    struct listed *copy = &page->items[page->count++];
    *copy = *item;
    copy->name.size = min64(item->name.size, NAME_BYTES_MAX); /* A damaged one may be longer. */
    copy->name.data = memcpy(page->names + page->names_bytes, item->name.data, copy->name.size);
    page->names_bytes += copy->name.size;
    return true;
}

static struct bytes later_of(struct bytes a, struct bytes b)
{
    size_t shared = min64(a.size, b.size);
    int order = shared ? memcmp(a.data, b.data, shared) : 0;
    return order > 0 || (order == 0 && a.size > b.size) ? a : b;
}

bool listing_step(const struct snapshot *snapshot, struct read *read, struct pace pace)
{
    const struct command *command = read->command;
    if (command->name.size > NAME_BYTES_MAX || command->list_after.size > NAME_BYTES_MAX)
        return FAIL(&read->fault, FAULT_INVALID, "a name has at most %d bytes", NAME_BYTES_MAX);
    if (!read->own.memory)
        read->own.memory = malloc(sizeof(struct page));
    struct page *page = read->own.memory;
    if (!page)
        return fault_no_memory(&read->fault);
    page->prefix = command->name;
    page->after = command->list_after;
    page->pause_ns = pace.may_wait ? CLOCK_NEVER : pace.stop_ns;
    page->paused = page->more = false;
    page->count = page->names_bytes = 0;
    if (!catalogue_scan(snapshot, later_of(page->prefix, page->after), add_item, page,
                        &read->fault))
        return false;
    read->result = (struct result){
        .kind = RESULT_LISTING, .more = page->more, .listing = {page->items, page->count}};
    return !page->paused || fault_pause(&read->fault);
}
