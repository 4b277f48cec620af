/* SETBIT. A transaction's SETBITs in a row come as one call, and those in it that store the same
 * bit become one command, which costs little more than a single one. */
#include <stdlib.h>

#include "server/resp/commands/common.h"

#define WORDS_EACH 3

struct bit_change {
    struct bytes name;
    uint64_t offset;
    enum change_operator op;
};

/* A *run* is the SETBITs in a row that become one command, with one change for each key. */
struct run {
    size_t first, end; /* The SETBITs of the command at hand. */
    size_t change_count;
    struct change changes[COMMAND_CHANGES_MAX];
    uint8_t *change_of;  /* For each SETBIT. */
    bool *is_reported;   /* For each position. */
    uint64_t *positions; /* Those of all changes. */
};

/* Returns what is wrong with the call's index-th SETBIT, or NULL. */
static const char *parse(const struct call *call, size_t index, struct bit_change *bit)
{
    const struct bytes *words = call->words + 1 + WORDS_EACH * index;
    bit->name = words[0];
    bit->op = word_is(words[2], "1") ? CHANGE_SET : CHANGE_CLEAR;
    if (!word_offset(words[1], &bit->offset))
        return "ERR " OFFSET_ERROR;
    return bit->op == CHANGE_SET || word_is(words[2], "0")
               ? NULL
               : "ERR bit is not an integer or out of range";
}

static void add_position(struct change *change, uint64_t offset)
{
    change->positions[change->count++] = offset;
    change->length_min = max64(change->length_min, offset + 1);
}

/* Moves run->end past the SETBITs that can share a command, and counts those of each key. */
static void gather(const struct call *call, struct run *run, enum change_operator op)
{
    struct bit_change bit;
    run->change_count = 0;
    for (; run->end < call->count / WORDS_EACH && !parse(call, run->end, &bit) && bit.op == op;
         run->end++) {
        size_t index = 0;
        while (index < run->change_count && !bytes_equal(run->changes[index].name, bit.name))
            index++;
        if (index == COMMAND_CHANGES_MAX)
            return;
        if (index == run->change_count)
            run->changes[run->change_count++] = (struct change){bit.name, op, .reports = true};
        run->changes[index].count++;
        run->change_of[run->end] = (uint8_t)index;
    }
}

/* Gives each change its share of run->positions, and its offsets. */
static void fill_in(const struct call *call, struct run *run)
{
    struct bit_change bit;
    uint64_t *positions = run->positions + run->first;
    for (struct change *change = run->changes; change < run->changes + run->change_count;
         change++) {
        change->positions = positions;
        positions += change->count;
        change->count = 0;
    }
    for (size_t i = run->first; i < run->end; i++) {
        parse(call, i, &bit);
        add_position(&run->changes[run->change_of[i]], bit.offset);
    }
}

static int compare_positions(const void *a, const void *b)
{
    return (*(const uint64_t *)a > *(const uint64_t *)b) -
           (*(const uint64_t *)a < *(const uint64_t *)b);
}

/* Of several that name a bit which did change, only the first found it unchanged. */
static void put_old_bits(const struct call *call, struct run *run)
{
    struct bit_change bit;
    for (; run->first < run->end; run->first++) {
        parse(call, run->first, &bit);
        const struct change *change = &run->changes[run->change_of[run->first]];
        const uint64_t *changed = bsearch(&bit.offset, change->positions, change->count,
                                          sizeof bit.offset, compare_positions);
        bool is_first = changed && !run->is_reported[changed - run->positions];
        if (changed)
            run->is_reported[changed - run->positions] = true;
        put_integer(call->out, (bit.op == CHANGE_SET) != is_first);
    }
}

static void set_next_run(struct call *call)
{
    struct run *run = call->state;
    struct bit_change bit;
    put_old_bits(call, run);
    for (; run->first < call->count / WORDS_EACH; run->end = ++run->first) {
        const char *error = parse(call, run->first, &bit);
        if (!error) {
            gather(call, run, bit.op);
            fill_in(call, run);
            call_ask(call, changes_of(run->changes, run->change_count), set_next_run);
            return;
        }
        put_error(call->out, error);
    }
}

static void set_several(struct call *call)
{
    size_t count = call->count / WORDS_EACH;
    struct run *run = call->state = call_take(call, sizeof *run);
    call->answers_several = true;
    if (!run)
        return;
    run->change_of = call_take(call, count);
    run->is_reported = call_take(call, count * sizeof(bool));
    run->positions = call_take(call, count * sizeof(uint64_t));
    if (run->change_of && run->is_reported && run->positions)
        set_next_run(call);
}

static void set_one(struct call *call)
{
    struct bit_change bit;
    const char *error = parse(call, 0, &bit);
    struct {
        struct change change;
        uint64_t position;
    } *one = call_take(call, sizeof *one);
    if (error)
        put_error(call->out, error);
    if (error || !one)
        return;
    one->change = (struct change){bit.name, bit.op, .reports = true, .positions = &one->position};
    add_position(&one->change, bit.offset);
    call_finish(call, changes_of(&one->change, 1), FORM_OLD_BIT);
}

void run_setbit(struct call *call)
{
    if (call->count / WORDS_EACH == 1)
        set_one(call);
    else
        set_several(call);
}
