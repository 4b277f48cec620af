#include "tests/support/model.h"

#include <stdlib.h>

#define QUERIES 300

void model_free(struct model *model)
{
    free(model->edges);
    *model = (struct model){0};
}

void model_add_run(struct model *model, uint64_t start, uint64_t end)
{
    if (start == end)
        return;
    if (model->count + 2 > model->capacity) {
        model->capacity = 2 * model->capacity + 16;
        uint64_t *edges = realloc(model->edges, model->capacity * sizeof *edges);
        if (!edges)
            abort();
        model->edges = edges;
    }
    if (model->count > 0 && model->edges[model->count - 1] == start)
        model->count--;
    else
        model->edges[model->count++] = start;
    model->edges[model->count++] = end;
    model->length = max64(model->length, end);
}

static int compare(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

struct model model_of_positions(uint64_t *positions, size_t count, bool toggles)
{
    struct model model = {.exists = true};
    qsort(positions, count, sizeof *positions, compare);
    for (size_t i = 0, end = 0; i < count; i = end) {
        while (end < count && positions[end] == positions[i])
            end++;
        if (!toggles || (end - i) % 2)
            model_add_run(&model, positions[i], positions[i] + 1);
        model.length = positions[i] + 1;
    }
    return model;
}

/* Groups of runs, each with its own typical gap and width, at any distance from each other. */
struct model model_random(uint32_t log_length)
{
    struct model model = {.exists = true};
    uint64_t length = 1 + random_below(UINT64_C(1) << log_length);
    uint64_t at = 0;
    for (size_t groups = 1 + random_below(4); groups > 0; groups--) {
        uint64_t gap = UINT64_C(2)
                       << (random_below(2) ? random_below(6) : random_below(log_length));
        uint64_t width = random_below(4) ? 1 + random_below(2) : 1 + gap / 2;
        for (size_t runs = random_below((size_t)1 << (gap < 100 ? 17 : random_below(16)));
             runs > 0 && at < length; runs--) {
            uint64_t start = min64(at + random_below(gap), length);
            at = min64(start + 1 + random_below(width), length);
            model_add_run(&model, start, at);
        }
        at += random_below(2) * random_below((length - at) / 2 + 1);
    }
    model.length = length;
    return model;
}

struct model model_combine(const struct model *a, enum term op, const struct model *b)
{
    struct model result = {.exists = true, .length = max64(a->length, b->length)};
    uint64_t at = 0;
    for (size_t i = 0, j = 0; i < a->count || j < b->count;) {
        uint64_t a_next = i < a->count ? a->edges[i] : UINT64_MAX;
        uint64_t b_next = j < b->count ? b->edges[j] : UINT64_MAX;
        const bool bits[] = {[TERM_NOT] = i % 2 > j % 2,
                             [TERM_AND] = i % 2 && j % 2,
                             [TERM_OR] = i % 2 || j % 2,
                             [TERM_XOR] = i % 2 != j % 2};
        uint64_t next = min64(a_next, b_next);
        if (bits[op])
            model_add_run(&result, at, next);
        at = next;
        i += a_next == next;
        j += b_next == next;
    }
    return result;
}

void model_apply(struct model *a, enum term op, const struct model *b)
{
    struct model result = model_combine(a, op, b);
    model_free(a);
    *a = result;
}

static size_t edges_up_to(const struct model *model, uint64_t position)
{
    size_t low = 0;
    for (size_t high = model->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (model->edges[middle] <= position)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool model_bit(const struct model *model, uint64_t position)
{
    return edges_up_to(model, position) % 2;
}

uint64_t model_ones(const struct model *model)
{
    uint64_t ones = 0;
    for (size_t i = 0; i < model->count; i += 2)
        ones += model->edges[i + 1] - model->edges[i];
    return ones;
}

uint64_t model_position(const struct model *model, uint64_t limit)
{
    if (model->count == 0 || random_below(3) == 0)
        return edgy_below(limit);
    return min64(model->edges[random_below(model->count)] + random_below(3) - 1, limit - 1);
}

enum fault_kind model_upload(struct fixture *fixture, const char *name,
                             struct upload_request request, const struct model *model)
{
    return fixture_chunk(
        fixture, name, request, true,
        (struct chunk){model->length, CHUNK_RUNS, model->edges, 8 * model->count, 0});
}

static void check_answers(struct fixture *fixture, const char *name, enum query_kind kind,
                          const uint64_t *values, const uint64_t *expected, size_t count)
{
    uint64_t answers[QUERIES];
    struct command command = {COMMAND_QUERY, bytes_of_text(name), .query = {kind, values, count},
                              .as_set = true};
    struct read read = {.command = &command, .answers = answers};
    assert_true(fixture_read(fixture, &read));
    store_read_end(&read);
    for (size_t i = 0; i < count; i++)
        assert_int_equal(answers[i], expected[i]);
}

static void check_queries(struct fixture *fixture, const char *name, const struct model *model)
{
    uint64_t *before = calloc(model->count + 1, sizeof *before); /* The ones before each edge. */
    for (size_t i = 1; i < model->count; i++)
        before[i] = before[i - 1] + (i % 2 ? model->edges[i] - model->edges[i - 1] : 0);
    uint64_t at[QUERIES];
    uint64_t answers[QUERY_KINDS][QUERIES];
    uint64_t zero_ranks[QUERIES];
    uint64_t zeros[QUERIES];
    size_t zero_count = 0;
    for (size_t i = 0; i < QUERIES; i++) {
        uint64_t p = at[i] = model_position(model, min64(model->length + 100, VECTOR_LENGTH_MAX));
        size_t passed = edges_up_to(model, p);
        bool bit = passed % 2;
        answers[QUERY_GET][i] = bit;
        answers[QUERY_RANK][i] =
            passed ? before[passed - 1] + (bit ? p - model->edges[passed - 1] : 0) : 0;
        answers[QUERY_RANK_ZEROS][i] = p - answers[QUERY_RANK][i];
        answers[QUERY_NEXT][i] = bit                     ? p
                                 : passed < model->count ? model->edges[passed]
                                                         : QUERY_NONE;
        answers[QUERY_PREV][i] = bit ? p : passed > 0 ? model->edges[passed - 1] - 1 : QUERY_NONE;
        zero_ranks[zero_count] = answers[QUERY_RANK_ZEROS][i];
        zeros[zero_count] = p;
        zero_count += !bit;
    }
    free(before);
    const enum query_kind kinds[] = {QUERY_GET, QUERY_RANK, QUERY_RANK_ZEROS, QUERY_NEXT,
                                     QUERY_PREV};
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        check_answers(fixture, name, kinds[i], at, answers[kinds[i]], QUERIES);
    check_answers(fixture, name, QUERY_SELECT, answers[QUERY_RANK], answers[QUERY_NEXT], QUERIES);
    check_answers(fixture, name, QUERY_SELECT_ZEROS, zero_ranks, zeros, zero_count);
}

static void check_export(struct fixture *fixture, const char *name, const struct model *model)
{
    uint64_t from = random_below(2) * model_position(model, model->length + 1);
    uint64_t to =
        random_below(2) ? model->length : max64(from, model_position(model, model->length + 1));
    struct command command = {COMMAND_EXPORT, bytes_of_text(name), .export_range = {from, to, true},
                              .as_set = true};
    struct model found = {0};
    struct summary summary = {0};
    uint64_t at = from;
    for (bool more = true; more; command.kind = COMMAND_NEXT) {
        struct read read = {.command = &command};
        assert_true(fixture_read(fixture, &read));
        struct chunk chunk = read.result.export_chunk;
        assert_true(chunk_check(&chunk, &fixture->fault));
        const uint64_t *edges = chunk.data;
        for (size_t i = 0; chunk.form == CHUNK_RUNS && i < chunk.data_bytes / 8; i += 2)
            model_add_run(&found, at + edges[i], at + edges[i + 1]);
        for (size_t i = 0; chunk.form == CHUNK_BITS && i < chunk.length; i++)
            model_add_run(&found, at + i,
                          at + i + (((const uint8_t *)chunk.data)[i / 8] >> i % 8 & 1));
        at += chunk.length;
        summary = read.result.summary;
        more = read.result.more;
        store_read_end(&read);
    }
    struct model expected = {0};
    model_add_run(&expected, from, to);
    model_apply(&expected, TERM_AND, model);
    assert_true(at == to && summary.length == to - from && summary.ones == model_ones(&expected));
    model_apply(&found, TERM_XOR, &expected);
    assert_int_equal(found.count, 0);
    model_free(&found);
    model_free(&expected);
}

void model_check(struct fixture *fixture, const char *name, const struct model *model)
{
    struct result stat;
    assert_int_equal(fixture_inspect(fixture, COMMAND_STAT, name, &stat), model->exists);
    if (model->exists) {
        assert_int_equal(stat.summary.length, model->length);
        assert_int_equal(stat.summary.ones, model_ones(model));
    }
    check_queries(fixture, name, model);
    check_export(fixture, name, model);
}
