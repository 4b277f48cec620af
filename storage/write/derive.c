#include "storage/write/derive.h"

#include <stdlib.h>

#include "storage/db/catalogue.h"
#include "storage/edit/append.h"
#include "storage/edit/layout.h"
#include "storage/edit/meter.h"
#include "storage/edit/publish.h"
#include "storage/expression/evaluator.h"

/* Looking one source up takes as long as this many plain bytes do. */
#define LOOKUP_COST_BYTES 256

#define GUESTS_LOADED_BYTES_MAX (2 << 20)

/* Keeps the sum for all sources from overflowing. */
#define SOURCE_COST_BYTES_MAX (UINT64_C(1) << 48)

struct deriver {
    struct draft draft;
    struct evaluator evaluator;
    struct cursor cursor;
    struct meter meter;
    struct reader *guests; /* Or NULL. */
};

const struct bytes *derive_sources(const struct command *command, size_t *count)
{
    bool combines = command->kind == COMMAND_COMBINE;
    *count = combines ? command->combine.count : command->derive.name_count;
    return combines ? command->combine.sources : command->derive.names;
}

static bool check(struct write *write)
{
    struct evaluation evaluation;
    return command_evaluation(write->command, &evaluation, &write->fault) &&
           name_set(&write->own.name, write->command->name, &write->fault);
}

uint64_t derive_cost_bytes(const struct write_context *context, const struct bytes *sources,
                           size_t count, uint64_t now_ms)
{
    uint64_t cost_bytes = 0;
    for (size_t i = 0; i < count; i++) {
        struct name name;
        struct vector source;
        struct fault ignored;
        cost_bytes += LOOKUP_COST_BYTES;
        if (name_set(&name, sources[i], &ignored) &&
            catalogue_get(&context->txn.snapshot, &name, now_ms, &source, &ignored))
            cost_bytes += min64(layout_cost_bytes(&source), SOURCE_COST_BYTES_MAX);
    }
    return cost_bytes;
}

static uint64_t estimate(const struct write *write, const struct write_context *context)
{
    size_t count;
    const struct bytes *sources = derive_sources(write->command, &count);
    return derive_cost_bytes(context, sources, count, write->command->now_ms);
}

static void start_meter(struct deriver *deriver)
{
    const struct evaluator *evaluator = &deriver->evaluator;
    meter_start(&deriver->meter, &deriver->draft);
    for (const struct gate *gate = evaluator->gates;
         gate < evaluator->gates + evaluator->gate_count; gate++)
        if (gate->kind == GATE_VECTOR && gate->view->policy == POLICY_TREES)
            meter_allow_trees(&deriver->meter, gate->view->length, gate->view->ones);
}

static bool begin(struct deriver *deriver, struct write *write)
{
    struct evaluation evaluation;
    if (!command_evaluation(write->command, &evaluation, &write->fault) ||
        !evaluator_start(&deriver->evaluator, evaluation.expressions, 1, evaluation.range,
                         &deriver->cursor))
        return false;
    deriver->draft.name = write->own.name;
    deriver->draft.given_name = write->command->name;
    struct upload_options like = upload_options_of(evaluator_shape(&deriver->evaluator));
    layout_apply(&like.layout, like.expect, &deriver->draft.vector);
    deriver->draft.vector.expires_at_ms = write->command->expires_at_ms;
    deriver->cursor.end = command_round_length(write->command, deriver->cursor.end);
    draft_start(&deriver->draft);
    start_meter(deriver);
    return true;
}

/* Stops after a run that fills a block, and tells where. */
static bool append_edges(struct deriver *deriver, const struct operand *bits, struct window window,
                         uint64_t *reached)
{
    struct draft *draft = &deriver->draft;
    uint64_t encoded = draft->blocks_encoded;
    *reached = window.from;
    for (size_t run = 0;
         run <= min64(bits->count, APPEND_RUNS_AT_ONCE) && draft->blocks_encoded == encoded;
         run++) {
        uint64_t end = operand_run_start(bits, window, run + 1);
        meter_add_run(&deriver->meter, run % 2 != bits->inverted, end - *reached);
        if (!append_run(draft, run % 2 != bits->inverted, end - *reached))
            return false;
        *reached = end;
    }
    return true;
}

static bool append_words(struct deriver *deriver, const struct operand *bits, struct window window)
{
    const uint8_t *bytes = (const uint8_t *)bits->data;
    meter_add_bits(&deriver->meter, bytes, window.from % 64, window.to - window.from);
    return append_bits(&deriver->draft, bytes, window.from % 64, window.to - window.from);
}

static bool derive_some(struct deriver *deriver)
{
    struct evaluator *evaluator = &deriver->evaluator;
    struct draft *draft = &deriver->draft;
    struct window window;
    struct operand *bits;
    if (!evaluator_window(evaluator, &deriver->cursor, &window, &bits))
        return false;
    if (bits->is_words && bits->inverted && !operand_own(&evaluator->fetcher.space, bits))
        return fault_no_memory(draft->fault);
    uint64_t reached = window.to;
    if (!(bits->is_words ? append_words(deriver, bits, window)
                         : append_edges(deriver, bits, window, &reached)))
        return false;
    evaluator_move(evaluator, &deriver->cursor, reached);
    draft->growth_bytes -= (int64_t)(DRAFT_FAIR_GROWTH * evaluator->fetcher.stored_bytes);
    evaluator->fetcher.stored_bytes = 0;
    return draft_check_growth(draft) && meter_check(&deriver->meter, draft->fault);
}

static bool advance(struct deriver *deriver, const struct write_context *context,
                    struct fault *fault)
{
    while (!cursor_is_done(&deriver->cursor)) {
        if (!derive_some(deriver) && fault->kind != FAULT_PAUSED)
            return false;
        if (fault->kind == FAULT_PAUSED || step_is_over(context))
            break;
    }
    fault->kind = FAULT_NONE;
    return evaluator_suspend(&deriver->evaluator);
}

static bool meet_guests(struct deriver *deriver, struct write_context *context, struct fault *fault)
{
    if (!deriver->guests) {
        if (!(deriver->guests = malloc(sizeof *deriver->guests)))
            return fault_no_memory(fault);
        reader_init(deriver->guests, context->store, GUESTS_LOADED_BYTES_MAX);
        deriver->guests->finds_hidden = true;
        deriver->guests->cache.check = PART_CHECK_ANEW;
    }
    reader_begin_at(deriver->guests, &context->txn.snapshot);
    context->reader.guests = deriver->guests;
    return true;
}

static bool step(struct write *write, struct write_context *context)
{
    bool begun = write->own.state != NULL;
    if (!begun)
        write->own.state = calloc(1, sizeof(struct deriver));
    struct deriver *deriver = write->own.state;
    if (!deriver)
        return fault_no_memory(&write->fault);
    draft_resume(&deriver->draft, context, &write->fault);
    reader_begin_at(&context->reader, &context->txn.snapshot);
    evaluator_resume(&deriver->evaluator, &context->reader, write->command, true, context->stop_ns,
                     &write->fault);
    bool advanced = (!write->command->has_guests || meet_guests(deriver, context, &write->fault)) &&
                    (begun || begin(deriver, write)) && advance(deriver, context, &write->fault);
    context->reader.guests = NULL;
    bool goes_on =
        publish_or_suspend(&deriver->draft, write, advanced, cursor_is_done(&deriver->cursor), 0);
    /* For a script's next write. What a refused one has stored is only swept later. */
    if (write->own.done)
        *context->room_bytes -= deriver->meter.bytes;
    else if (write->fault.kind == FAULT_LIMIT && deriver->meter.block_bits > 0)
        *context->room_bytes = 0;
    return goes_on;
}

static void release(struct write *write, struct write_context *context)
{
    (void)context;
    struct deriver *deriver = write->own.state;
    draft_free(&deriver->draft);
    evaluator_free(&deriver->evaluator);
    if (deriver->guests)
        reader_free(deriver->guests);
    free(deriver->guests);
    free(deriver);
}

const struct write_kind derive_kind = {check, estimate, step, release};
