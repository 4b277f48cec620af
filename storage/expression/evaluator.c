#include "storage/expression/evaluator.h"

#include <stdlib.h>

#include "storage/base/clock.h"

#define EFFORT_A_CLOCK_READ_NS 4000

/* Frees the buffers that hold nothing of the window at hand. */
static void rest(struct evaluator *evaluator)
{
    for (size_t i = evaluator->operands_in_use; i < evaluator->operand_count; i++)
        operand_free(&evaluator->operands[i]);
    fetcher_rest(&evaluator->fetcher);
}

void evaluator_free(struct evaluator *evaluator)
{
    evaluator->operands_in_use = 0;
    rest(evaluator);
    free(evaluator->operands);
    free(evaluator->gates);
    if (evaluator->budget)
        budget_set(evaluator->budget, &evaluator->held_bytes, 0);
}

void evaluator_resume(struct evaluator *evaluator, struct reader *reader,
                      const struct command *command, bool uses_cache, uint64_t stop_ns,
                      struct fault *fault)
{
    struct store_context *store = reader->context;
    evaluator->reader = reader;
    evaluator->lookup = (struct lookup){command->now_ms, command->as_set};
    evaluator->stop_ns = stop_ns;
    evaluator->budget = &store->budget;
    evaluator->fetches = 0;
    evaluator->fetcher.space.words = store->codec.kernel->words;
    evaluator->fetcher.cache = uses_cache ? &store->decoded : NULL;
    evaluator->fetcher.fault = fault;
    for (size_t i = 0; i < evaluator->gate_count; i++)
        if (evaluator->gates[i].kind == GATE_VECTOR)
            evaluator->gates[i].view = NULL;
}

bool evaluator_suspend(struct evaluator *evaluator)
{
    size_t bytes = evaluator->gate_count * sizeof(struct gate);
    for (size_t i = 0; i < evaluator->operands_in_use; i++) {
        if (!operand_own(&evaluator->fetcher.space, &evaluator->operands[i]))
            return fault_no_memory(evaluator->fetcher.fault);
        bytes += evaluator->operands[i].own_capacity * sizeof(uint64_t);
    }
    rest(evaluator);
    budget_set(evaluator->budget, &evaluator->held_bytes, bytes);
    return true;
}

bool evaluator_start(struct evaluator *evaluator, const struct expression *expressions,
                     size_t count, struct range range, struct cursor *cursors)
{
    struct fault *fault = evaluator->fetcher.fault;
    if (!expressions_check(expressions, count, fault))
        return false;
    size_t gate_count = 0;
    for (size_t i = 0; i < count; i++)
        gate_count += plan_gate_count(&expressions[i]);
    free(evaluator->gates); /* A start that paused may have left some. */
    struct gate *gates = evaluator->gates = malloc((gate_count + 1) * sizeof *gates);
    if (!gates)
        return fault_no_memory(fault);
    size_t operands = 1;
    for (size_t i = 0; i < count; gates += plan_gate_count(&expressions[i++])) {
        struct plan plan;
        if (!plan_make(&expressions[i], evaluator->reader, evaluator->lookup, gates, &plan, fault))
            return false;
        cursors[i] = (struct cursor){
            .root = plan.root, .length = plan.length, .window_bits_max = VECTOR_LENGTH_MAX};
        if (!range_clip(range, plan.length, &cursors[i].position, &cursors[i].end, fault))
            return false;
        operands = max64(operands, plan.operands);
    }
    evaluator->operands = calloc(operands, sizeof *evaluator->operands);
    if (!evaluator->operands)
        return fault_no_memory(fault);
    evaluator->gate_count = gate_count;
    evaluator->operand_count = operands;
    return true;
}

/* The gates of vectors are in the order of their names. */
struct shape evaluator_shape(const struct evaluator *evaluator)
{
    struct shape shape = {0};
    for (const struct gate *gate = evaluator->gates;
         gate < evaluator->gates + evaluator->gate_count; gate++) {
        if (gate->kind != GATE_VECTOR || gate->view->block_depth == 0)
            continue;
        const struct view *view = gate->view;
        if (shape.block_bits == 0) {
            shape.fast = view->policy == POLICY_FAST;
            shape.depth = view->policy == POLICY_TREES ? view->tree_depth : 0;
        }
        shape.block_bits = (uint32_t)max64(shape.block_bits, UINT64_C(1) << view_block_shift(view));
        shape.length = max64(shape.length, view->length);
    }
    return shape;
}

/* The view of a gate that is a vector. NULL on a fault. */
static struct view *view_of_gate(struct evaluator *evaluator, struct gate *gate)
{
    if (!gate->view && !reader_view(evaluator->reader, *gate->name, evaluator->lookup, &gate->view,
                                    evaluator->fetcher.fault))
        gate->view = NULL;
    return gate->view;
}

bool evaluator_is_late(struct evaluator *evaluator)
{
    if (evaluator->fetcher.effort_ns < EFFORT_A_CLOCK_READ_NS)
        return false;
    if (clock_now_ns() >= evaluator->stop_ns)
        return true;
    evaluator->fetcher.effort_ns = 0;
    return false;
}

static bool find_fill(struct evaluator *evaluator, struct gate *gate, uint64_t position);

/* NOLINTNEXTLINE(misc-no-recursion): the plan's depth bounds it. */
static bool find_fill_of_operands(struct evaluator *evaluator, const struct gate *gate,
                                  uint64_t position, enum fill *fill, uint64_t *end)
{
    struct gate *const operands[] = {gate->left, gate->right};
    for (size_t i = 0; i < 2; i++) {
        if (position >= operands[i]->fill_end && !find_fill(evaluator, operands[i], position))
            return false;
        if (gate->kind == GATE_AND && operands[i]->fill == FILL_ZEROS) {
            *fill = FILL_ZEROS;
            *end = operands[i]->fill_end;
            return true;
        }
    }
    *end = min64(gate->left->fill_end, gate->right->fill_end);
    if (gate->left->fill == FILL_MIXED || gate->right->fill == FILL_MIXED)
        *fill = FILL_MIXED;
    else if (gate->kind == GATE_AND) /* Neither is zeros. */
        *fill = FILL_ONES;
    else
        *fill = gate->left->fill != gate->right->fill ? FILL_ONES : FILL_ZEROS;
    return true;
}

/* A gate's fill stays true until its end, so only the gates whose ends have passed are asked. */
/* NOLINTNEXTLINE(misc-no-recursion): as above. */
static bool find_fill(struct evaluator *evaluator, struct gate *gate, uint64_t position)
{
    enum fill fill;
    uint64_t end;
    if (gate->kind == GATE_VECTOR) {
        struct view *view = view_of_gate(evaluator, gate);
        evaluator->fetcher.effort_ns += 30;
        if (!view || !fetch_fill(view, position, &fill, &end, evaluator->fetcher.fault))
            return false;
    } else if (!find_fill_of_operands(evaluator, gate, position, &fill, &end)) {
        return false;
    }
    if (gate->inverted && fill != FILL_MIXED)
        fill = fill == FILL_ZEROS ? FILL_ONES : FILL_ZEROS;
    gate->fill = (uint8_t)fill;
    gate->fill_end = end;
    return true;
}

static bool choose_window(struct evaluator *evaluator, const struct cursor *cursor)
{
    if (evaluator->stage != WINDOW_NONE)
        return true;
    reader_trim(evaluator->reader);
    struct gate *root = cursor->root;
    if (cursor->position >= root->fill_end && !find_fill(evaluator, root, cursor->position))
        return false;
    uint64_t to = min64(root->fill_end, cursor->end);
    if (root->fill == FILL_MIXED)
        to = min64(to, cursor->position + cursor->window_bits_max);
    evaluator->fetcher.space.window = (struct window){cursor->position, to};
    evaluator->stage = WINDOW_CHOSEN;
    evaluator->fetches = 0;
    return true;
}

static bool evaluate(struct evaluator *evaluator, struct gate *gate, size_t depth,
                     const struct operand *wanted);

/* A pause within a window holds memory, so a window of two vectors has none. */
static bool should_pause(struct evaluator *evaluator)
{
    return evaluator->fetches >= 2 && evaluator_is_late(evaluator) &&
           budget_is_below(evaluator->budget, BUDGET_LONG_WRITE);
}

/* Leaves a gate's two operands on the stack. The right one of an AND is only wanted where the left
 * one has ones. */
/* NOLINTNEXTLINE(misc-no-recursion): as above. */
static bool evaluate_operands(struct evaluator *evaluator, struct gate *gate, size_t depth,
                              const struct operand *wanted)
{
    struct operand *left = &evaluator->operands[depth];
    if (!gate->has_left && !evaluate(evaluator, gate->left, depth, wanted))
        return false;
    gate->has_left = true;
    evaluator->operands_in_use = max64(evaluator->operands_in_use, depth + 1);
    if (should_pause(evaluator))
        return fault_pause(evaluator->fetcher.fault);

    bool narrows = gate->kind == GATE_AND && !left->is_words;
    /* Only one mask goes down. One that starts with ones is likely the wider. */
    bool has_better_mask = wanted && !wanted->inverted && left->inverted;
    bool evaluated = true;
    if (narrows && left->count == 0 && !left->inverted) /* All zeros. */
        operand_set_constant(left + 1, false);
    else
        evaluated = evaluate(evaluator, gate->right, depth + 1,
                             narrows && !has_better_mask ? left : wanted);
    if (evaluated || evaluator->fetcher.window_too_large) {
        gate->has_left = false;
        evaluator->operands_in_use = depth;
    }
    return evaluated;
}

/* NOLINTNEXTLINE(misc-no-recursion): as above. */
static bool evaluate(struct evaluator *evaluator, struct gate *gate, size_t depth,
                     const struct operand *wanted)
{
    struct fetcher *fetcher = &evaluator->fetcher;
    struct operand *result = &evaluator->operands[depth];
    if (gate->fill != FILL_MIXED) {
        operand_set_constant(result, gate->fill == FILL_ONES);
        return true;
    }
    if (gate->kind == GATE_VECTOR) {
        struct view *view = view_of_gate(evaluator, gate);
        evaluator->fetches++;
        if (!view || !fetch_bits(fetcher, view, wanted, result))
            return false;
    } else {
        if (!evaluate_operands(evaluator, gate, depth, wanted))
            return false;
        if (!(gate->kind == GATE_AND ? operand_and : operand_xor)(&fetcher->space, result,
                                                                  result + 1))
            return fault_no_memory(fetcher->fault);
        fetcher->effort_ns += result->count;
        fetcher->window_too_large = result->count > OPERAND_EDGES_MAX;
    }
    result->inverted ^= gate->inverted;
    return !fetcher->window_too_large;
}

/* Evaluates the root, or only its operands, in a window that is small enough for that. */
static bool evaluate_root(struct evaluator *evaluator, struct cursor *cursor, bool only_operands)
{
    struct fetcher *fetcher = &evaluator->fetcher;
    struct window *window = &fetcher->space.window;
    while (!(only_operands ? evaluate_operands : evaluate)(evaluator, cursor->root, 0, NULL)) {
        if (!fetcher->window_too_large)
            return false;
        fetcher->window_too_large = false;
        cursor->window_bits_max = (window->to - window->from) / 4;
        window->to = window->from + cursor->window_bits_max;
        if (evaluator_is_late(evaluator))
            return fault_pause(fetcher->fault);
    }
    cursor->window_bits_max =
        min64(cursor->window_bits_max + cursor->window_bits_max / 4, VECTOR_LENGTH_MAX);
    return true;
}

bool evaluator_window(struct evaluator *evaluator, struct cursor *cursor, struct window *window,
                      struct operand **bits)
{
    if (evaluator->stage != WINDOW_DONE &&
        (!choose_window(evaluator, cursor) || !evaluate_root(evaluator, cursor, false)))
        return false;
    evaluator->stage = WINDOW_DONE;
    evaluator->operands_in_use = 1;
    *window = evaluator->fetcher.space.window;
    *bits = evaluator->operands;
    return true;
}

void evaluator_move(struct evaluator *evaluator, struct cursor *cursor, uint64_t position)
{
    struct window *window = &evaluator->fetcher.space.window;
    cursor->position = position;
    if (position < window->to) {
        operand_skip_to(evaluator->operands, *window, position);
        window->from = position;
    } else {
        evaluator->stage = WINDOW_NONE;
        evaluator->operands_in_use = 0;
    }
}

/* The last AND is counted without being written down. */
bool evaluator_count(struct evaluator *evaluator, struct cursor *cursor, uint64_t *ones)
{
    const struct workspace *space = &evaluator->fetcher.space;
    const struct operand *operands = evaluator->operands;
    const struct gate *root = cursor->root;
    if (!choose_window(evaluator, cursor))
        return false;
    if (root->fill != FILL_MIXED) {
        *ones += root->fill == FILL_ONES ? space->window.to - space->window.from : 0;
    } else if (!evaluate_root(evaluator, cursor, root->kind == GATE_AND)) {
        return false;
    } else if (root->kind == GATE_AND) {
        uint64_t common = operand_common_ones(space, &operands[0], &operands[1]);
        *ones += root->inverted ? space->window.to - space->window.from - common : common;
    } else {
        *ones += operand_ones(space, operands);
    }
    evaluator_move(evaluator, cursor, space->window.to);
    return true;
}
