/* Encodes a tensor node; tensor.h has the picture. */
#include "storage/codec/tree/tensor.h"

#include <assert.h>

/* Finds the rank-1 term that holds a child's spill, and the two digits within it. */
static int64_t choose_point(const struct tensor_table *table, int64_t before, int64_t after,
                            uint64_t spill, struct digits *digits)
{
    int64_t first = tensor_first_point(table->grid_bits, before);
    for (int64_t point = first;; point++) {
        assert(point < first + TENSOR_TERMS); /* q covers every child in the window. */
        int64_t z = tensor_place(table->grid_bits, point);
        uint64_t b_range = tensor_q(table, after - z);
        uint64_t size = tensor_q(table, z - before) * b_range;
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
    int64_t sum = 0;
    bool rare = false;
    for (size_t i = 0; i < 4; i++) {
        sum += children[i].sum;
        rare |= magnitude(children[i].sum) > level->window;
    }
    if (rare)
        return (struct root){escape_join(level, children, memory), sum};

    int64_t prefix[5] = {0};
    int64_t point[4];
    struct digits sides[4];
    for (size_t i = 0; i < 4; i++) {
        prefix[i + 1] = prefix[i] + mirrored(children[i].sum, sum >> 63);
        point[i] = choose_point(table, prefix[i], prefix[i + 1], children[i].spill, &sides[i]);
    }

    uint64_t folded = sides[0].a;
    for (size_t j = 0; j < 3; j++) {
        int64_t step = point[j + 1] - point[j];
        int64_t branch = TENSOR_STEP_MAX - step;
        int64_t next = TENSOR_POINT_MAX + point[j + 1];
        int64_t offset = prefix[j + 1] - tensor_place(table->grid_bits, point[j]);
        uint64_t digit;
        uint64_t excess =
            choice_join((struct digits){sides[j].b, sides[j + 1].a},
                        tensor_q(table, tensor_place(table->grid_bits, step) - offset),
                        table->cut_range[branch], &digit);
        store_le(memory + TENSOR_CUTS_AT + 4 * j,
                 table->cut_starts[branch][offset + table->reach] + excess, 4);
        excess = choice_join((struct digits){folded, digit}, table->cut_range[branch],
                             table->link_range[j + 1][next], &folded);
        store_le(memory + TENSOR_LINKS_AT + 3 * j, table->link_starts[j][next][branch] + excess, 3);
    }

    uint64_t spill;
    uint64_t excess =
        choice_join((struct digits){folded, sides[3].b},
                    tensor_q(table, prefix[4] - tensor_place(table->grid_bits, point[3])),
                    level->count[prefix[4]] - level->escapes, &spill);
    const uint32_t *starts = table->last_starts + prefix[4] * TENSOR_TERMS;
    store_le(memory + TENSOR_LAST_AT,
             starts[point[3] - tensor_first_point(table->grid_bits, prefix[4])] + excess, 3);
    return (struct root){spill + level->escapes, sum};
}
