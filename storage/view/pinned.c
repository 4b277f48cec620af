#include "storage/view/pinned.h"

#include <stdlib.h>

#include "storage/base/clock.h"
#include "storage/db/catalogue.h"
#include "storage/view/query.h"

#define HUGE_PAGES_FROM_BITS (1 << 26)

static bool load_all(struct view *view, struct fault *fault)
{
    for (uint64_t position = 0; position < view->base_length;) {
        const struct extent *extent = view_find(view, position, true, fault);
        if (!extent)
            return false;
        position = extent[1].start;
    }
    return true;
}

/* Queries on a pinned view may not fill its tables in, so this does it for every place. */
static bool fill_tables(struct view *view, struct fault *fault)
{
    view_add_shortcuts(view);
    view_add_hints(view);
    for (uint64_t at = 0; at < view->shortcut_end; at += UINT64_C(1) << view_block_shift(view))
        if (!base_note_place(view, at, false, fault))
            return false;
    uint64_t step = UINT64_C(1) << view->hint_shift;
    for (uint64_t k = 0; view->hints && k < view->base_ones; k += step)
        if (!base_note_place(view, min64(k + step / 2, view->base_ones - 1), true, fault))
            return false;
    return true;
}

static bool load(struct pinned *pinned, const struct command *command, struct fault *fault)
{
    struct view *view = &pinned->view;
    struct vector vector;
    if (!catalogue_get(pinned->cache.snapshot, &view->name, command->now_ms, &vector, fault))
        return fault->kind == FAULT_NOT_FOUND && command->as_set;
    if (vector_length(&vector) >= HUGE_PAGES_FROM_BITS)
        pinned->cache.check = PART_CHECK_WHOLE;
    return view_update(view, &vector, fault) && load_all(view, fault) && fill_tables(view, fault);
}

bool pinned_open(const struct store_context *context, const struct snapshot *snapshot,
                 const struct command *command, struct pinned **result, struct fault *fault)
{
    struct name name;
    if (!name_set(&name, command->name, fault))
        return false;
    struct pinned *pinned = malloc(sizeof *pinned);
    if (!pinned)
        return fault_no_memory(fault);
    pinned->as_set = command->as_set;
    pinned->cache = (struct view_cache){&context->codec, snapshot, PART_CHECK_ONCE, CLOCK_NEVER, 0};
    view_init(&pinned->view, &pinned->cache, &name);
    if (!load(pinned, command, fault)) {
        pinned_free(pinned);
        return false;
    }
    pinned->view.is_pinned = true;
    *result = pinned;
    return true;
}

void pinned_free(struct pinned *pinned)
{
    view_free(&pinned->view);
    free(pinned);
}

bool pinned_query(struct pinned *pinned, enum query_kind kind, const uint64_t *values, size_t count,
                  uint64_t *answers, struct fault *fault)
{
    return query_check(&pinned->view, kind, pinned->as_set, values, count, fault) &&
           query_answer_to(&pinned->view, kind, values, count, answers, fault);
}
