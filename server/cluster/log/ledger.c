#include "server/cluster/log/ledger.h"

#define ENTRY_OVERHEAD_BYTES 256

struct line {
    struct entry_id id;
    uint64_t weight_before;
};

uint64_t ledger_end(const struct ledger *ledger)
{
    return ledger->first + buffer_size(&ledger->lines) / sizeof(struct line);
}

static const struct line *line_of(const struct ledger *ledger, uint64_t index)
{
    return (const struct line *)buffer_bytes(&ledger->lines) + (index - ledger->first);
}

bool ledger_add(struct ledger *ledger, uint64_t index, struct entry_id id, size_t size)
{
    if (index < ledger_end(ledger))
        return true;
    if (index > ledger_end(ledger))
        ledger_cut(ledger, index);
    if (!buffer_append(&ledger->lines, &(struct line){id, ledger->total_weight},
                       sizeof(struct line)))
        return false;
    ledger->total_weight += size + ENTRY_OVERHEAD_BYTES;
    return true;
}

void ledger_cut(struct ledger *ledger, uint64_t first)
{
    if (first <= ledger->first)
        return;
    buffer_consume(&ledger->lines,
                   (min64(first, ledger_end(ledger)) - ledger->first) * sizeof(struct line));
    ledger->first = first;
}

struct entry_id ledger_id(const struct ledger *ledger, uint64_t index)
{
    return line_of(ledger, index)->id;
}

uint64_t ledger_weight_from(const struct ledger *ledger, uint64_t index)
{
    index = max64(index, ledger->first);
    return index < ledger_end(ledger) ? ledger->total_weight - line_of(ledger, index)->weight_before
                                      : 0;
}

void ledger_free(struct ledger *ledger)
{
    buffer_free(&ledger->lines);
}
