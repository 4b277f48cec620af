/* Encodes a tensor node; tensor.h has the picture. */
#include "storage/codec/tensor.h"

#include <assert.h>

/* Finds the rank-1 term that holds a child's spill, and the two digits within it. */
static int32_t choose_point(const struct tensor_table *table, int32_t before, int32_t after,
                            uint64_t spill, struct digits *digits)
{
    int32_t first = tensor_first_point(table, before);
    for (int32_t point = first;; point++) {
        assert(point < first + TENSOR_TERMS); /* q covers every child in the window. */
        int32_t z = point * (1 << table->grid_bits);
        uint64_t b_range = table->q[after - z];
        uint64_t size = table->q[z - before] * b_range;
        if (spill < size) {
            *digits = (struct digits){spill / b_range, spill % b_range};
            return point;
        }
        spill -= size;
    }
}

struct root tensor_join(const struct tensor_table *table, const struct root children[4],
                        uint8_t *memory)
{
    const struct level *level = &table->level;
    int32_t grid = 1 << table->grid_bits;
    int32_t sum = 0;
    bool rare = false;
    for (size_t i = 0; i < 4; i++) {
        sum += children[i].sum;
        rare |= magnitude(children[i].sum) > level->window;
    }
    if (rare)
        return (struct root){escape_join(level, children, memory), sum};

    int32_t prefix[5] = {0};
    int32_t point[4];
    struct digits sides[4];
    for (size_t i = 0; i < 4; i++) {
        prefix[i + 1] = prefix[i] + (sum < 0 ? -children[i].sum : children[i].sum);
        point[i] = choose_point(table, prefix[i], prefix[i + 1], children[i].spill, &sides[i]);
    }

    uint64_t folded = sides[0].a;
    for (size_t j = 0; j < 3; j++) {
        int32_t step = point[j + 1] - point[j];
        int32_t offset = prefix[j + 1] - point[j] * grid;
        uint64_t digit;
        uint64_t excess =
            choice_join((struct digits){sides[j].b, sides[j + 1].a}, table->q[step * grid - offset],
                        table->cut_range[step], &digit);
        store_le(memory + TENSOR_CUTS_AT + 4 * j,
                 tensor_cut_row(table, step)[offset + table->reach] + excess, 4);
        excess = choice_join((struct digits){folded, digit}, table->cut_range[step],
                             table->link_range[j + 1][point[j + 1]], &folded);
        store_le(memory + TENSOR_LINKS_AT + 3 * j,
                 tensor_link_row(table, j, point[j + 1])[TENSOR_STEP_MAX - step] + excess, 3);
    }

    uint64_t spill;
    uint64_t excess =
        choice_join((struct digits){folded, sides[3].b}, table->q[prefix[4] - point[3] * grid],
                    level->count[prefix[4]] - level->escapes, &spill);
    const uint32_t *starts = table->last_starts + (size_t)prefix[4] * TENSOR_TERMS;
    store_le(memory + TENSOR_LAST_AT,
             starts[point[3] - tensor_first_point(table, prefix[4])] + excess, 3);
    return (struct root){spill + level->escapes, sum};
}
