#include "server/shards/hosting.h"

#include <stdlib.h>

#include "server/shards/links/extraction.h"
#include "server/shards/spanning/gateway.h"
#include "server/shards/split.h"

struct hosting {
    struct hosted hosted; /* First, so that it leads here. */
    struct evaluation evaluation;
    struct split split;
    struct open_staging **stagings; /* Of a write: one for each guest. */

    /* The guests in the order that they are asked for. */
    struct expression *asked;
    size_t *places;
};

static void free_hosting(struct hosted *hosted)
{
    struct hosting *hosting = (struct hosting *)hosted;
    for (size_t i = 0; hosting->stagings && i < hosting->split.guest_count; i++)
        staging_let_go(&hosting->stagings[i]);
    store_guests_free(hosted->guests);
    split_free(&hosting->split);
    free((void *)hosting->stagings);
    free(hosting->asked);
    free(hosting->places);
    free(hosting);
}

/* Adds that shard's guests to those that are asked for, and gives their extract. */
static struct command extract_of(struct hosting *hosting, size_t shard, size_t *taken)
{
    struct command extract = {COMMAND_EXTRACT,
                              .ones = {hosting->asked + *taken, 0, hosting->evaluation.range},
                              .as_set = hosting->hosted.original.as_set};
    for (size_t i = 0; i < hosting->split.guest_count; i++) {
        if (hosting->split.guests[i].shard != shard)
            continue;
        hosting->asked[*taken] = hosting->split.guests[i].expression;
        hosting->places[(*taken)++] = i;
        extract.ones.count++;
    }
    return extract;
}

static struct command zeros(enum command_kind kind, uint64_t length, bool more)
{
    return (struct command){kind, .upload = {{.length = length, .form = CHUNK_RUNS}, more}};
}

/* A guest has its whole length, with zeros around the range that was asked for. It gets the layout
 * that is quickest to write, unless a result will take its layout over. */
static bool keep_chunk(struct hosting *hosting, const struct guest *guest,
                       const struct extraction *extraction, struct fault *fault)
{
    const struct result *result = &extraction->outcome->answer.result;
    struct guests *guests = hosting->hosted.guests;
    uint64_t length = result->shape.length;
    uint64_t from = min64(hosting->evaluation.range.from, length - result->summary.length);
    struct command before = zeros(COMMAND_BUILD, from, true);
    struct command chunk = {COMMAND_FEED, .upload = {result->export_chunk, true}};
    struct command after = zeros(COMMAND_FEED, length - from - result->summary.length, false);
    bool keeps_layout = hosting->hosted.original.kind == COMMAND_EXTRACT;
    before.name = name_without_mark(name_bytes(&guest->name));
    before.upload.options = upload_options_of(
        keeps_layout ? result->shape : (struct shape){true, 0, result->shape.block_bits, 0});
    return (!extraction->is_first || store_guests_write(guests, &before, fault)) &&
           store_guests_write(guests, &chunk, fault) &&
           (extraction->left > 0 || store_guests_write(guests, &after, fault));
}

static bool keep_all(struct errand *errand, struct hosting *hosting, struct question *questions,
                     size_t count, struct fault *fault)
{
    const size_t *places = hosting->places;
    for (struct question *question = questions; question < questions + count; question++) {
        struct extraction extraction = {&question->outcome, .count = question->command.ones.count};
        while (extraction_has_more(&extraction))
            if (!extraction_next(&extraction, errand, fault) ||
                !keep_chunk(hosting, &hosting->split.guests[places[extraction.index]], &extraction,
                            fault))
                return false;
        places += extraction.count;
    }
    return store_guests_finish(hosting->hosted.guests, fault);
}

/* All extracts are opened first, so that a long one leaves no time for the others' names to move.
 */
static bool fetch_for_read(struct errand *errand, struct hosting *hosting, struct fault *fault)
{
    struct question *questions = questions_new(errand, fault);
    size_t count = 0;
    for (size_t shard = 0, taken = 0; questions && shard < errand->map->count; shard++) {
        questions[count] = question_for(errand, shard, extract_of(hosting, shard, &taken));
        if (questions[count].command.ones.count > 0)
            count++;
    }
    bool is_fetched =
        questions && ask_all(errand, questions, count, fault) &&
        store_guests_new(errand->shards->node->store, &hosting->hosted.guests, fault) &&
        keep_all(errand, hosting, questions, count, fault);
    questions_free(questions, count);
    return is_fetched;
}

static bool stage_chunk(struct errand *errand, struct hosting *hosting,
                        const struct extraction *extraction, struct fault *fault)
{
    const struct result *result = &extraction->outcome->answer.result;
    struct open_staging **staging = &hosting->stagings[extraction->index];
    struct command chunk = {
        extraction->is_first ? COMMAND_BUILD : COMMAND_FEED, hosting->hosted.original.name,
        .upload = {result->export_chunk, true, upload_options_of(result->shape)}};
    if (extraction->is_first) {
        if (!(*staging = staging_open(&errand->shards->node->replication.stagings, &chunk)))
            return fault_no_memory(fault);
        name_set_guest(&hosting->split.guests[extraction->index].name, (*staging)->facts.id);
    }
    return errand_stage(errand, *staging, chunk, fault);
}

static bool fetch_for_write(struct errand *errand, struct hosting *hosting, struct fault *fault)
{
    struct outcome outcome = {0};
    struct command extract = extract_of(hosting, NO_SHARD, &(size_t){0});
    struct extraction extraction = {&outcome, .count = extract.ones.count};
    if (extraction.count == 0)
        return true;
    hosting->stagings = calloc(extraction.count, sizeof(struct open_staging *));
    bool is_well = (hosting->stagings || fault_no_memory(fault)) &&
                   gateway_run(errand, &extract, NULL, &outcome, fault);
    while (is_well && extraction_has_more(&extraction))
        is_well = extraction_next(&extraction, errand, fault) &&
                  stage_chunk(errand, hosting, &extraction, fault);
    outcome_free(&outcome);
    return is_well;
}

static bool fetch(struct errand *errand, struct hosting *hosting, struct fault *fault)
{
    const struct command *command = &hosting->hosted.original;
    bool writes = command_writes(command->kind);
    if (!errand_check(errand, fault) || !command_evaluation(command, &hosting->evaluation, fault) ||
        !split_make(&hosting->split, errand->map, &hosting->evaluation, writes, fault))
        return false;
    hosting->asked = calloc(hosting->split.guest_count + 1, sizeof *hosting->asked);
    hosting->places = calloc(hosting->split.guest_count + 1, sizeof *hosting->places);
    if (!hosting->asked || !hosting->places)
        return fault_no_memory(fault);
    return writes ? fetch_for_write(errand, hosting, fault)
                  : fetch_for_read(errand, hosting, fault);
}

static void use_guests(struct command *command, const struct split *split)
{
    command->has_guests = true;
    if (command_writes(command->kind)) {
        command->kind = COMMAND_DERIVE;
        command->derive = split->expressions[0];
    } else if (command->kind == COMMAND_POSITIONS) {
        command->positions.expression = split->expressions[0];
    } else {
        command->ones.expressions = split->expressions;
    }
}

bool hosting_prepare(struct errand *errand, struct job *job, struct fault *fault)
{
    do {
        struct hosting *hosting = calloc(1, sizeof *hosting);
        if (!hosting)
            return fault_no_memory(fault);
        hosting->hosted = (struct hosted){job->command, NULL, free_hosting};
        if (fetch(errand, hosting, fault)) {
            job->hosted = &hosting->hosted;
            use_guests(&job->command, &hosting->split);
            return true;
        }
        free_hosting(&hosting->hosted);
    } while (errand_recovers(errand, fault));
    return false;
}
