/* Random series of all writes, with queries and expressions between them, held against a model. */
#include "tests/support/model.h"

#include <stdlib.h>

#define VECTORS 4
#define NAMES_MAX 12

static const char *const names[VECTORS] = {"a", "b", "ü c", "d"};

struct world {
    struct fixture *fixture;
    uint32_t log_length;
    struct model vectors[VECTORS];
};

/* An expression, and its value. */
struct formula {
    struct bytes names[NAMES_MAX];
    uint32_t terms[4 * NAMES_MAX];
    struct expression expression;
    size_t sources[NAMES_MAX];
    struct model value;
};

static void add_terms(struct formula *formula, size_t name_count)
{
    struct expression *expression = &formula->expression;
    enum term op = TERM_AND + random_below(3);
    for (size_t values = 0; expression->name_count < name_count || values > 1;) {
        if (values < 2 || (expression->name_count < name_count && random_below(2))) {
            formula->sources[expression->name_count] = random_below(VECTORS);
            formula->names[expression->name_count] =
                bytes_of_text(names[formula->sources[expression->name_count]]);
            expression->name_count++;
            formula->terms[expression->term_count++] = TERM_NAME;
            values++;
        } else {
            op = random_below(2) ? op : TERM_AND + random_below(3);
            formula->terms[expression->term_count++] = op;
            values--;
        }
        if (random_below(4) == 0)
            formula->terms[expression->term_count++] = TERM_NOT;
    }
}

static void make_formula(const struct world *world, struct formula *formula)
{
    *formula = (struct formula){.expression = {formula->names, 0, formula->terms, 0}};
    add_terms(formula, 1 + random_below(random_below(3) ? 3 : NAMES_MAX));
    struct model all = {0};
    uint64_t length = 0;
    for (size_t i = 0; i < formula->expression.name_count; i++)
        length = max64(length, world->vectors[formula->sources[i]].length);
    model_add_run(&all, 0, length);

    struct model stack[NAMES_MAX + 1] = {{0}};
    struct model *top = stack;
    for (size_t i = 0, name = 0; i < formula->expression.term_count; i++) {
        enum term term = formula->terms[i];
        if (term == TERM_NAME) {
            *++top = model_combine(&world->vectors[formula->sources[name++]], TERM_AND, &all);
        } else if (term == TERM_NOT) {
            model_apply(top, TERM_XOR, &all);
        } else {
            model_apply(top - 1, term, top);
            model_free(top--);
        }
    }
    formula->value = stack[1];
    model_free(&all);
}

static struct range any_range(const struct model *model, struct model *mask)
{
    uint64_t from = model_position(model, model->length + 10);
    struct range range = {from, from + edgy_below(UINT64_C(1) << random_below(63)),
                          random_below(3) > 0};
    range.from *= range.has_to || random_below(2);
    *mask = (struct model){0};
    model_add_run(mask, range.from, range.has_to ? range.to : UINT64_MAX);
    return range;
}

static void check_ones(struct world *world)
{
    struct formula formulas[3];
    struct expression expressions[COUNT_OF(formulas)];
    for (size_t i = 0; i < COUNT_OF(formulas); i++) {
        make_formula(world, &formulas[i]);
        expressions[i] = formulas[i].expression;
    }
    struct model mask;
    struct command command = {
        COMMAND_ONES,
        .ones = {expressions, COUNT_OF(formulas), any_range(&formulas[0].value, &mask)},
        .as_set = true};
    struct read read = {.command = &command};
    assert_true(fixture_read(world->fixture, &read));
    for (size_t i = 0; i < COUNT_OF(formulas); i++) {
        model_apply(&formulas[i].value, TERM_AND, &mask);
        assert_int_equal(read.result.answers.values[i], model_ones(&formulas[i].value));
        model_free(&formulas[i].value);
    }
    store_read_end(&read);
    model_free(&mask);
}

static void check_positions(struct world *world)
{
    struct formula formula;
    struct model mask;
    make_formula(world, &formula);
    struct model *value = &formula.value;
    struct range range = any_range(value, &mask);
    model_apply(value, TERM_AND, &mask);
    uint64_t ones = model_ones(value);
    uint64_t skip = random_below(2) * edgy_below(ones + 2);
    uint64_t limit = edgy_below(200000);
    struct command command = {
        COMMAND_POSITIONS, .positions = {formula.expression, range, skip, limit}, .as_set = true};

    uint64_t listed = 0;
    size_t edge = 0;
    uint64_t offset = skip; /* Of the next one, from that edge. */
    for (bool more = true; more; command.kind = COMMAND_NEXT) {
        struct read read = {.command = &command};
        assert_true(fixture_read(world->fixture, &read));
        for (size_t i = 0; i < read.result.answers.count; i++, listed++) {
            assert_true(skip + listed < ones);
            for (; offset >= value->edges[edge + 1] - value->edges[edge]; edge += 2)
                offset -= value->edges[edge + 1] - value->edges[edge];
            assert_int_equal(read.result.answers.values[i], value->edges[edge] + offset++);
        }
        more = read.result.more;
        store_read_end(&read);
    }
    assert_int_equal(listed, min64(limit, ones - min64(ones, skip)));
    model_free(value);
    model_free(&mask);
}

/* Applies it to the model. *changed gets the bits that it changes, and the caller frees its
 * positions. */
static struct change make_change(struct world *world, size_t v, struct model *changed)
{
    struct model *model = &world->vectors[v];
    uint64_t limit = min64(model->length + 1 +
                               (random_below(4) ? 0 : edgy_below(UINT64_C(1) << world->log_length)),
                           VECTOR_LENGTH_MAX);
    struct change change = {.name = bytes_of_text(names[v]),
                            .op = random_below(CHANGE_OPERATORS),
                            .has_range = random_below(8) == 0};
    struct model mask = {0};
    if (change.has_range) {
        change.from = model_position(model, limit);
        change.to = min64(
            change.from + edgy_below(UINT64_C(1) << random_below(world->log_length + 1)), limit);
        model_add_run(&mask, change.from, change.to);
    } else {
        change.reports = random_below(2);
        change.count = random_below((size_t)1 << random_below(random_below(8) ? 8 : 14));
        change.positions = calloc(2 * change.count + 1, sizeof *change.positions);
        for (size_t i = 0; i < change.count; i++)
            change.positions[i] = change.positions[change.count + i] = model_position(model, limit);
        mask = model_of_positions(change.positions + change.count, change.count,
                                  change.op == CHANGE_FLIP);
    }
    const enum term operators[] = {
        [CHANGE_SET] = TERM_OR, [CHANGE_CLEAR] = TERM_NOT, [CHANGE_FLIP] = TERM_XOR};
    struct model after = model_combine(model, operators[change.op], &mask);
    if (change.op == CHANGE_CLEAR) {
        after.length = model->length;
        after.exists = model->exists;
    }
    *changed = model_combine(model, TERM_XOR, &after);
    model_free(model);
    model_free(&mask);
    *model = after;
    return change;
}

static void change_some(struct world *world, size_t v)
{
    struct change changes[3];
    struct model changed[COUNT_OF(changes)];
    struct summary summaries[COUNT_OF(changes)];
    size_t count = random_below(3) ? 1 : COUNT_OF(changes);
    for (size_t i = 0; i < count; i++) {
        size_t target = i == 0 ? v : random_below(VECTORS);
        changes[i] = make_change(world, target, &changed[i]);
        summaries[i] =
            (struct summary){world->vectors[target].length, model_ones(&world->vectors[target])};
    }
    assert_int_equal(
        fixture_write(world->fixture, (struct command){COMMAND_CHANGE, .changes = {changes, count},
                                                       .as_set = true}),
        FAULT_NONE);
    for (size_t i = 0; i < count; i++) {
        assert_memory_equal(&changes[i].summary, &summaries[i], sizeof *summaries);
        assert_int_equal(changes[i].count, changes[i].reports ? model_ones(&changed[i]) : 0);
        for (size_t j = 0; j < changes[i].count; j++)
            assert_true(model_bit(&changed[i], changes[i].positions[j]) &&
                        (j == 0 || changes[i].positions[j - 1] < changes[i].positions[j]));
        free(changes[i].positions);
        model_free(&changed[i]);
    }
}

static void build(struct world *world, size_t v)
{
    struct upload_request request = {.layout.fast = random_below(4) == 0,
                                     .expect = random_below(2)};
    if (!request.layout.fast && world->log_length <= 22 && random_below(3) == 0)
        request.layout.depth = 1 + random_below(6);
    model_free(&world->vectors[v]);
    world->vectors[v] = model_random(world->log_length);
    assert_int_equal(model_upload(world->fixture, names[v], request, &world->vectors[v]),
                     FAULT_NONE);
}

static void append(struct world *world, size_t v)
{
    struct model *model = &world->vectors[v];
    struct model more = model_random(1 + random_below(world->log_length - 1));
    uint64_t at = model->length;
    bool fits = more.length <= VECTOR_LENGTH_MAX - at;
    assert_int_equal(model_upload(world->fixture, names[v],
                                  (struct upload_request){.append = true, .has_at = true, .at = at},
                                  &more),
                     fits ? FAULT_NONE : FAULT_RANGE);
    for (size_t i = 0; fits && i < more.count; i += 2)
        model_add_run(model, at + more.edges[i], at + more.edges[i + 1]);
    model->length = at + fits * more.length;
    model_free(&more);
}

static void derive(struct world *world, size_t v)
{
    struct formula formula;
    make_formula(world, &formula);
    assert_int_equal(fixture_write(world->fixture,
                                   (struct command){COMMAND_DERIVE, bytes_of_text(names[v]),
                                                    .derive = formula.expression, .as_set = true}),
                     FAULT_NONE);
    model_free(&world->vectors[v]);
    world->vectors[v] = formula.value;
}

static void write_something(struct world *world, size_t v)
{
    struct fixture *fixture = world->fixture;
    size_t choice = world->vectors[v].exists ? random_below(40) : random_below(2) * 39;
    if (choice < 2) {
        build(world, v);
    } else if (choice < 4) {
        append(world, v);
    } else if (choice < 6) {
        derive(world, v);
    } else if (choice < 12) {
        fixture_fold_a_block(fixture, names[v]);
    } else if (choice == 12 && random_below(2)) {
        assert_int_equal(fixture_write(fixture, (struct command){.kind = COMMAND_COMPACT}),
                         FAULT_NONE);
        assert_int_equal(fixture_survey(fixture, names[v]).pending_flips, 0);
    } else if (choice == 12) {
        assert_int_equal(fixture_delete(fixture, names[v]), FAULT_NONE);
        model_free(&world->vectors[v]);
    } else {
        change_some(world, v);
    }
}

static void run_world(struct fixture *fixture, uint32_t log_length)
{
    struct world world = {fixture, log_length, {{0}}};
    size_t with_layers = 0;
    size_t with_stretches = 0;
    for (size_t round = 0; round < rounds_or(300); round++) {
        if (round % 50 == 0) {
            fixture->smallest_steps = random_below(3) == 0 && log_length < 30;
            fixture_reopen(fixture);
            if (round % 150 > 0)
                fixture_hold_folds(fixture);
        }
        size_t v = random_below(VECTORS);
        write_something(&world, v);
        model_check(fixture, names[v], &world.vectors[v]);
        (round % 2 ? check_ones : check_positions)(&world);
        if (world.vectors[v].exists && round % 4 == 0) {
            struct vector_stat stat = fixture_survey(fixture, names[v]);
            with_layers += stat.pending_flips > 0;
            with_stretches += stat.encodings[ENCODING_COUNT].blocks > 0;
        }
    }
    assert_true(with_layers > 0 && (with_stretches > 0 || log_length < 40));
    fixture_check_no_garbage(fixture);
    for (size_t v = 0; v < VECTORS; v++)
        model_free(&world.vectors[v]);
}

static void on_a_few_blocks(void **state)
{
    run_world(*state, 21);
}

static void on_a_few_nodes(void **state)
{
    run_world(*state, 27);
}

static void on_2_to_the_40_bits(void **state)
{
    run_world(*state, 40);
}

static void on_the_greatest_length(void **state)
{
    run_world(*state, 62);
}

int main(void)
{
    const struct CMUnitTest tests[] = {STORE_TEST(on_a_few_blocks), STORE_TEST(on_a_few_nodes),
                                       STORE_TEST(on_2_to_the_40_bits),
                                       STORE_TEST(on_the_greatest_length)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
