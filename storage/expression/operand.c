#include "storage/expression/operand.h"

#include <stdlib.h>

void operand_free(struct operand *operand)
{
    decoded_release(operand->held);
    free(operand->own);
    *operand = (struct operand){0};
}

/* What it had there is lost. */
static uint64_t *reserve(struct operand *operand, size_t count)
{
    if (count < operand->own_capacity)
        return operand->own;
    free(operand->own);
    size_t capacity = max64(count + 1, 2 * min64(operand->own_capacity, 1 << 14));
    operand->own = malloc(capacity * sizeof *operand->own);
    operand->own_capacity = operand->own ? capacity : 0;
    return operand->own;
}

/* Gives an operand the result that is in the spare's memory, and the spare its own. */
static void take_result(struct workspace *space, struct operand *operand, bool is_words,
                        bool inverted, size_t count)
{
    struct operand *spare = &space->spare;
    struct operand result = {is_words, inverted,   spare->own,         count,
                             NULL,     spare->own, spare->own_capacity};
    decoded_release(operand->held);
    spare->own = operand->own;
    spare->own_capacity = operand->own_capacity;
    *operand = result;
}

static uint64_t mask_of(const struct operand *operand)
{
    return -(uint64_t)operand->inverted;
}

/* How many edges are at most a position. */
static size_t edges_up_to(const uint64_t *edges, size_t count, uint64_t position)
{
    if (count == 0 || edges[0] > position)
        return 0;
    if (edges[count - 1] <= position)
        return count;
    size_t last = 0;
    for (size_t span = count; span > 1; span -= span / 2)
        last += edges[last + span / 2] <= position ? span / 2 : 0;
    return last + 1;
}

/* The same, from `known` on and in time that follows the distance from there. */
HOT_INLINE size_t gallop(const struct operand *operand, size_t known, uint64_t position)
{
    size_t step = 1;
    for (; known + step <= operand->count && operand->data[known + step - 1] <= position; step *= 2)
        known += step;
    for (step /= 2; step > 0; step /= 2)
        known += known + step <= operand->count && operand->data[known + step - 1] <= position
                     ? step
                     : 0;
    return known;
}

void operand_skip_to(struct operand *operand, struct window window, uint64_t from)
{
    size_t passed = operand->is_words ? from / 64 - window.from / 64
                                      : edges_up_to(operand->data, operand->count, from);
    if (passed > 0)
        operand->data += passed;
    if (!operand->is_words) {
        operand->count -= passed;
        operand->inverted ^= passed % 2;
    }
}

void operand_point_at(struct operand *operand, const struct decoded *decoded, uint64_t start,
                      struct window window)
{
    operand_set_constant(operand, false);
    operand->is_words = decoded->is_words;
    operand->data = decoded->data;
    if (!decoded->is_words)
        operand->count = edges_up_to(decoded->data, decoded->count, window.to - 1);
    operand_skip_to(operand, (struct window){start, window.to}, window.from);
}

/* The positions go in the upper half, from where the edges overwrite only those already read. */
uint64_t *operand_room_for_ones(struct operand *operand, size_t count)
{
    operand_set_constant(operand, false);
    return reserve(operand, 2 * count) ? operand->own + count : NULL;
}

void operand_take_ones(struct operand *operand, const uint64_t *positions, size_t count,
                       struct window window)
{
    uint64_t *edges = operand->own;
    size_t size = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t position = positions[i];
        if (size > 0 && edges[size - 1] == position)
            size--;
        else
            edges[size++] = position;
        edges[size++] = position + 1;
    }
    operand->data = edges;
    operand->count = size - (size > 0 && edges[size - 1] == window.to);
    operand_skip_to(operand, window, window.from);
}

/* Clears or flips bits [from, to) of the window's words. */
HOT_INLINE void change_range(uint64_t *words, struct window window, uint64_t from, uint64_t to,
                             bool flips)
{
    uint64_t *word = words + (from / 64 - window.from / 64);
    const uint64_t *last = words + ((to - 1) / 64 - window.from / 64);
    uint64_t mask = UINT64_MAX << from % 64;
    for (; word < last; word++, mask = UINT64_MAX)
        *word = flips ? *word ^ mask : *word & ~mask;
    mask &= UINT64_MAX >> -to % 64;
    *word = flips ? *word ^ mask : *word & ~mask;
}

/* Flips the words where the edges have ones, or clears them where they have zeros. */
HOT_INLINE void apply_edges(uint64_t *words, struct window window, const struct operand *edges,
                            bool flips)
{
    for (size_t run = edges->inverted != flips; run <= edges->count; run += 2)
        change_range(words, window, operand_run_start(edges, window, run),
                     operand_run_start(edges, window, run + 1), flips);
}

bool operand_own(struct workspace *space, struct operand *operand)
{
    bool is_words = operand->is_words;
    if (operand_is_constant(operand) ||
        (operand->data == operand->own && !(is_words && operand->inverted)))
        return true;
    size_t count = is_words ? window_words(space->window) : operand->count;
    uint64_t *copy = reserve(&space->spare, count);
    if (!copy)
        return false;
    if (is_words)
        space->words->intersect(copy, operand->data, mask_of(operand), operand->data,
                                mask_of(operand), count);
    else
        memcpy(copy, operand->data, count * sizeof *copy);
    take_result(space, operand, is_words, !is_words && operand->inverted, operand->count);
    return true;
}

static bool to_words_if_dense(struct workspace *space, struct operand *operand)
{
    uint64_t bits = space->window.to - space->window.from;
    if (bits > BLOCK_BITS_MAX || operand->count / 2 <= bits / DECODED_BITS_A_RUN)
        return true;
    uint64_t *words = reserve(&space->spare, window_words(space->window));
    if (!words)
        return false;
    memset(words, 0, window_words(space->window) * sizeof *words);
    apply_edges(words, space->window, operand, true);
    take_result(space, operand, true, false, 0);
    return true;
}

/* Goes through the runs of ones of the operand with fewer edges, and takes the other's edges that
 * lie in them. Both ends of the window may be among the edges that it writes. */
static size_t intersect_edges(const struct operand *few, const struct operand *many,
                              struct window window, uint64_t *edges)
{
    uint64_t *next = edges;
    size_t passed = 0;
    for (size_t run = !few->inverted; run <= few->count; run += 2) {
        uint64_t start = operand_run_start(few, window, run);
        uint64_t end = operand_run_start(few, window, run + 1);
        passed = gallop(many, passed, start);
        *next = start;
        next += (passed % 2) ^ many->inverted;
        for (; passed < many->count && many->data[passed] < end; passed++)
            *next++ = many->data[passed];
        *next = end;
        next += (next - edges) % 2;
    }
    return (size_t)(next - edges);
}

static size_t differ_edges(const struct operand *a, const struct operand *b, uint64_t *edges)
{
    size_t size = 0;
    size_t i = 0;
    size_t j = 0;
    while (i < a->count && j < b->count) {
        uint64_t x = a->data[i];
        uint64_t y = b->data[j];
        edges[size] = min64(x, y);
        size += x != y;
        i += x <= y;
        j += y <= x;
    }
    for (; i < a->count; i++)
        edges[size++] = a->data[i];
    for (; j < b->count; j++)
        edges[size++] = b->data[j];
    return size;
}

static bool combine_edges(struct workspace *space, struct operand *a, const struct operand *b,
                          bool differs)
{
    struct window window = space->window;
    uint64_t *edges = reserve(&space->spare, a->count + b->count + 2);
    if (!edges)
        return false;
    if (differs) {
        take_result(space, a, false, a->inverted != b->inverted, differ_edges(a, b, edges));
    } else {
        size_t count = a->count <= b->count ? intersect_edges(a, b, window, edges)
                                            : intersect_edges(b, a, window, edges);
        take_result(space, a, false, false, count - (count > 0 && edges[count - 1] == window.to));
        operand_skip_to(a, window, window.from);
    }
    return to_words_if_dense(space, a);
}

static bool combine_words(struct workspace *space, struct operand *a, const struct operand *b,
                          bool differs)
{
    size_t count = window_words(space->window);
    bool in_place = a->data == a->own;
    uint64_t *result = in_place ? a->own : reserve(&space->spare, count);
    if (!result)
        return false;
    if (differs)
        space->words->differ(result, a->data, b->data, count);
    else
        space->words->intersect(result, a->data, mask_of(a), b->data, mask_of(b), count);
    a->inverted = differs && a->inverted != b->inverted;
    if (!in_place)
        take_result(space, a, true, a->inverted, 0);
    return true;
}

static void swap(struct operand *a, struct operand *b)
{
    struct operand held = *a;
    *a = *b;
    *b = held;
}

static bool combine(struct workspace *space, struct operand *a, struct operand *b, bool differs)
{
    if (operand_is_constant(a) || (b->is_words && !a->is_words))
        swap(a, b);
    if (operand_is_constant(b)) {
        if (differs)
            a->inverted ^= b->inverted;
        else if (!b->inverted)
            operand_set_constant(a, false);
        return true;
    }
    if (a->is_words == b->is_words)
        return (a->is_words ? combine_words : combine_edges)(space, a, b, differs);
    if (!operand_own(space, a))
        return false;
    if (differs)
        apply_edges(a->own, space->window, b, true);
    else
        apply_edges(a->own, space->window, b, false);
    return true;
}

bool operand_and(struct workspace *space, struct operand *a, struct operand *b)
{
    return combine(space, a, b, false);
}

bool operand_xor(struct workspace *space, struct operand *a, struct operand *b)
{
    return combine(space, a, b, true);
}

/* Of the operand as edges. */
static uint64_t ones_of_edges(const struct operand *operand, struct window window)
{
    uint64_t in_odd_runs = operand->count % 2 ? window.to - operand->data[operand->count - 1] : 0;
    for (size_t i = 0; i + 1 < operand->count; i += 2)
        in_odd_runs += operand->data[i + 1] - operand->data[i];
    return operand->inverted ? window.to - window.from - in_odd_runs : in_odd_runs;
}

/* Word i of an operand, with zeros outside the window. */
HOT_INLINE uint64_t word_at(const struct operand *operand, struct window window, size_t i)
{
    uint64_t word = operand->data[i] ^ mask_of(operand);
    if (i == 0)
        word &= UINT64_MAX << window.from % 64;
    return i + 1 == window_words(window) ? word & UINT64_MAX >> -window.to % 64 : word;
}

static uint64_t common_in_words(const struct workspace *space, const struct operand *a,
                                const struct operand *b)
{
    struct window window = space->window;
    size_t last = window_words(window) - 1;
    uint64_t ones = popcount(word_at(a, window, 0) & word_at(b, window, 0));
    if (last == 0)
        return ones;
    return ones + popcount(word_at(a, window, last) & word_at(b, window, last)) +
           space->words->count_common(a->data + 1, mask_of(a), b->data + 1, mask_of(b), last - 1);
}

/* The first and the last run of ones may have an end of the window for an edge. */
static uint64_t common_in_runs(const struct workspace *space, const struct operand *words,
                               const struct operand *runs)
{
    struct window window = space->window;
    uint64_t start = window.from / 64 * 64;
    uint64_t first[] = {window.from, operand_run_start(runs, window, 1)};
    uint64_t last[] = {operand_run_start(runs, window, runs->count), window.to};
    size_t inner = runs->count - min64(runs->count, runs->inverted);
    uint64_t ones = 0;
    if (runs->inverted)
        ones += space->words->count_in_runs(words->data, start, first, 2);
    if (inner > 1)
        ones += space->words->count_in_runs(words->data, start, runs->data + runs->inverted,
                                            inner - inner % 2);
    if (inner % 2)
        ones += space->words->count_in_runs(words->data, start, last, 2);
    return words->inverted ? ones_of_edges(runs, window) - ones : ones;
}

/* The first run of ones, from `run` on, that ends after a position. Every other run is of ones. */
HOT_INLINE size_t run_ending_after(const struct operand *operand, size_t run, uint64_t position)
{
    const uint64_t *ends = operand->data;
    while (run + 32 < operand->count && ends[run + 32] <= position)
        run += 32;
    while (run < operand->count && ends[run] <= position)
        run += 2;
    return run;
}

/* Each operand in turn passes its runs of ones that end before the other's starts. */
static uint64_t common_in_edges(const struct operand *a, const struct operand *b,
                                struct window window)
{
    uint64_t ones = 0;
    size_t a_run = !a->inverted;
    size_t b_run = !b->inverted;
    while (a_run <= a->count && b_run <= b->count) {
        uint64_t a_start = operand_run_start(a, window, a_run);
        b_run = run_ending_after(b, b_run, a_start);
        if (b_run > b->count)
            break;
        uint64_t b_start = operand_run_start(b, window, b_run);
        uint64_t a_end = operand_run_start(a, window, a_run + 1);
        if (a_end <= b_start) {
            a_run = run_ending_after(a, a_run + 2, b_start);
            continue;
        }
        uint64_t b_end = operand_run_start(b, window, b_run + 1);
        ones += min64(a_end, b_end) - max64(a_start, b_start);
        a_run += a_end <= b_end ? 2 : 0;
        b_run += b_end <= a_end ? 2 : 0;
    }
    return ones;
}

uint64_t operand_ones(const struct workspace *space, const struct operand *operand)
{
    return operand->is_words ? common_in_words(space, operand, operand)
                             : ones_of_edges(operand, space->window);
}

uint64_t operand_common_ones(const struct workspace *space, const struct operand *a,
                             const struct operand *b)
{
    if (a->is_words && b->is_words)
        return common_in_words(space, a, b);
    if (a->is_words || b->is_words)
        return a->is_words ? common_in_runs(space, a, b) : common_in_runs(space, b, a);
    return common_in_edges(a, b, space->window);
}

size_t operand_list(const struct operand *operand, struct window window, uint64_t *positions,
                    size_t count_max)
{
    size_t count = 0;
    for (size_t i = 0; operand->is_words && i < window_words(window) && count < count_max; i++)
        for (uint64_t word = word_at(operand, window, i); word && count < count_max;
             word &= word - 1)
            positions[count++] = (window.from / 64 + i) * 64 + lowest_one(word);
    for (size_t run = !operand->inverted;
         !operand->is_words && run <= operand->count && count < count_max; run += 2) {
        uint64_t end = operand_run_start(operand, window, run + 1);
        for (uint64_t at = operand_run_start(operand, window, run); at < end && count < count_max;
             at++)
            positions[count++] = at;
    }
    return count;
}

uint64_t operand_select(const struct operand *operand, struct window window, uint64_t k)
{
    for (size_t i = 0; operand->is_words; i++) {
        uint64_t word = word_at(operand, window, i);
        if (k < popcount(word))
            return (window.from / 64 + i) * 64 + select_in_word(word, (uint32_t)k);
        k -= popcount(word);
    }
    for (size_t run = !operand->inverted;; run += 2) {
        uint64_t start = operand_run_start(operand, window, run);
        uint64_t size = operand_run_start(operand, window, run + 1) - start;
        if (k < size)
            return start + k;
        k -= size;
    }
}
