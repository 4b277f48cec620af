#include "storage/read/listing.h"

#include <stdlib.h>

#include "storage/db/catalogue.h"

#define ITEMS_A_CLOCK_READ 32

struct page {
    struct bytes prefix, after;
    uint64_t pause_ns;
    bool paused, more;
    size_t limit, visited, count, names_bytes;
    struct listed items[LISTING_PAGE_MAX];
    uint8_t names[LISTING_PAGE_MAX * SHORT_NAME_BYTES_MAX + NAME_BYTES_MAX];
};

static struct bytes keep_name(struct page *page, struct bytes name, size_t size_max)
{
    uint8_t *kept = page->names + page->names_bytes;
    name.size = min64(name.size, size_max); /* A damaged one may be longer. */
    page->names_bytes += name.size;
    return (struct bytes){name.size > 0 ? memcpy(kept, name.data, name.size) : NULL, name.size};
}

static bool add_item(void *context, const struct listed *item)
{
    struct page *page = context;
    if (!bytes_start_with(item->name, name_stem(page->prefix)))
        return false;
    page->paused = ++page->visited % ITEMS_A_CLOCK_READ == 0 && clock_now_ns() >= page->pause_ns;
    if (bytes_equal(item->name, page->after) || !listed_starts_with(item, page->prefix))
        return !page->paused;
    page->more = page->count == page->limit ||
                 page->names_bytes + SHORT_NAME_BYTES_MAX + NAME_BYTES_MAX > sizeof page->names;
    if (page->more || page->paused)
        return false;
    struct listed *copy = &page->items[page->count++];
    *copy = *item;
    copy->name = keep_name(page, item->name, SHORT_NAME_BYTES_MAX);
    copy->long_name = keep_name(page, item->long_name, NAME_BYTES_MAX);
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
    if (command->name.size > NAME_BYTES_MAX)
        return FAIL(&read->fault, FAULT_INVALID, "a name has at most %d bytes", NAME_BYTES_MAX);
    if (name_is_long(command->list.after))
        return FAIL(&read->fault, FAULT_INVALID, "a listing goes on after a short name");
    if (!read->own.memory)
        read->own.memory = malloc(sizeof(struct page));
    struct page *page = read->own.memory;
    if (!page)
        return fault_no_memory(&read->fault);
    page->prefix = command->name;
    page->after = command->list.after;
    page->limit =
        command->list.limit ? min64(command->list.limit, LISTING_PAGE_MAX) : LISTING_PAGE_MAX;
    page->pause_ns = pace.may_wait ? CLOCK_NEVER : pace.stop_ns;
    page->paused = page->more = false;
    page->visited = page->count = page->names_bytes = 0;
    if (!catalogue_scan_slots(snapshot, command->list.slots,
                              later_of(name_stem(page->prefix), page->after), command->now_ms,
                              add_item, page, &read->fault))
        return false;
    read->result = (struct result){
        .kind = RESULT_LISTING, .more = page->more, .listing = {page->items, page->count}};
    return !page->paused || fault_pause(&read->fault);
}
