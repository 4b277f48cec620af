#include "server/shards/split.h"

#include <stdlib.h>
#include <xxhash.h>

#define MIXED (NO_SHARD - 1)

/* What ends at one term of an expression. */
struct part {
    size_t first_term, first_name, name_end;
    size_t shard;      /* Of all its names, or MIXED. */
    bool ends_in_ones; /* Where all its vectors have ended. */
};

/* An expression that is being written. */
struct writing {
    struct bytes *names;
    uint32_t *terms;
    size_t name_count, term_count;
};

struct splitter {
    struct split *split;
    const struct map *map;
    bool joins_shards;
    bool keeps_names_apart; /* Then each guest is one vector. */
    const struct expression *given;
    struct part parts[EXPRESSION_TERMS_MAX];
    struct writing own, guest;
};

static bool apply(enum term term, bool a, bool b)
{
    return term == TERM_AND ? a && b : term == TERM_OR ? a || b : a != b;
}

/* Of the binary operator at that term. Its right operand ends just before it. */
static size_t left_of(const struct splitter *splitter, size_t at)
{
    return splitter->parts[at - 1].first_term - 1;
}

static void find_parts(struct splitter *splitter)
{
    const struct expression *given = splitter->given;
    size_t self = splitter->map->self;
    for (size_t at = 0, names = 0; at < given->term_count; at++) {
        struct part *part = &splitter->parts[at];
        enum term term = given->terms[at];
        if (term == TERM_NAME) {
            size_t owner = map_owner_of(splitter->map, given->names[names]);
            bool is_joined = splitter->joins_shards && owner != self;
            *part = (struct part){at, names, names + 1, is_joined ? NO_SHARD : owner, false};
            names++;
            continue;
        }
        const struct part *right = &splitter->parts[at - 1];
        const struct part *left =
            term == TERM_NOT ? right : &splitter->parts[left_of(splitter, at)];
        bool is_one =
            left->shard == right->shard && (left->shard == self || !splitter->keeps_names_apart);
        *part = (struct part){
            left->first_term, left->first_name, right->name_end, is_one ? left->shard : MIXED,
            term == TERM_NOT ? !right->ends_in_ones
                             : apply(term, left->ends_in_ones, right->ends_in_ones)};
    }
}

static void write_part(const struct splitter *splitter, struct writing *writing, size_t at)
{
    const struct part *part = &splitter->parts[at];
    for (size_t i = part->first_term; i <= at; i++)
        writing->terms[writing->term_count++] = splitter->given->terms[i];
    for (size_t i = part->first_name; i < part->name_end; i++)
        writing->names[writing->name_count++] = splitter->given->names[i];
}

/* Gives what was written, and goes on after it. */
static struct expression finish_writing(struct writing *writing)
{
    struct expression written = {writing->names, writing->name_count, writing->terms,
                                 writing->term_count};
    *writing = (struct writing){writing->names + writing->name_count,
                                writing->terms + writing->term_count, 0, 0};
    return written;
}

static uint64_t hash_of(const struct expression *expression)
{
    uint64_t hash = XXH3_64bits(expression->terms, expression->term_count * sizeof(uint32_t));
    for (size_t i = 0; i < expression->name_count; i++)
        hash = XXH3_64bits_withSeed(expression->names[i].data, expression->names[i].size, hash);
    return hash;
}

static bool are_equal(const struct expression *a, const struct expression *b)
{
    bool are = a->term_count == b->term_count &&
               memcmp(a->terms, b->terms, a->term_count * sizeof *a->terms) == 0;
    for (size_t i = 0; are && i < a->name_count; i++)
        are = bytes_equal(a->names[i], b->names[i]);
    return are;
}

/* Makes a guest of what was written for one, and has the expression use it. */
static void use_guest(struct splitter *splitter, size_t shard, bool ends_in_ones)
{
    struct split *split = splitter->split;
    struct writing *writing = &splitter->guest;
    if (ends_in_ones && writing->terms[writing->term_count - 1] == TERM_NOT)
        writing->term_count--;
    else if (ends_in_ones)
        writing->terms[writing->term_count++] = TERM_NOT;
    struct expression expression = finish_writing(writing);
    uint64_t hash = hash_of(&expression);
    struct guest *guest = split->guests;
    struct guest *end = split->guests + split->guest_count;
    while (guest < end && !(guest->hash == hash && are_equal(&guest->expression, &expression)))
        guest++;
    if (guest == end) {
        *guest = (struct guest){shard, expression, .hash = hash};
        name_set_guest(&guest->name, (struct upload_id){0, split->guest_count++});
    }
    splitter->own.names[splitter->own.name_count++] = name_bytes(&guest->name);
    splitter->own.terms[splitter->own.term_count++] = TERM_NAME;
    if (ends_in_ones)
        splitter->own.terms[splitter->own.term_count++] = TERM_NOT;
}

/* Lists the operands of a chain of one operator from right to left, and returns how many. Going
 * backwards, each term is either one more of the chain's operators or the end of an operand. */
static size_t list_operands(const struct splitter *splitter, size_t at, size_t *operands)
{
    const uint32_t *terms = splitter->given->terms;
    size_t count = 0;
    for (size_t end = at; end > splitter->parts[at].first_term;) {
        const struct part *part = &splitter->parts[--end];
        if (terms[end] != terms[at] || part->shard != MIXED) {
            operands[count++] = end;
            end = part->first_term;
        }
    }
    return count;
}

/* Takes the last operand off the list, with all others of its shard. Returns how many are left. */
static size_t gather_guest(struct splitter *splitter, enum term term, size_t *operands,
                           size_t count)
{
    const struct part *first = &splitter->parts[operands[--count]];
    bool ends_in_ones = first->ends_in_ones;
    size_t left = 0;
    write_part(splitter, &splitter->guest, operands[count]);
    for (size_t i = count; i-- > 0 && !splitter->keeps_names_apart;) {
        const struct part *part = &splitter->parts[operands[i]];
        if (part->shard != first->shard)
            continue;
        write_part(splitter, &splitter->guest, operands[i]);
        splitter->guest.terms[splitter->guest.term_count++] = term;
        ends_in_ones = apply(term, ends_in_ones, part->ends_in_ones);
        operands[i] = SIZE_MAX;
    }
    for (size_t i = 0; i < count; i++)
        if (operands[i] != SIZE_MAX)
            operands[left++] = operands[i];
    use_guest(splitter, first->shard, ends_in_ones);
    return left;
}

static bool rewrite(struct splitter *splitter, size_t at);

/* NOLINTNEXTLINE(misc-no-recursion): an expression's terms bound it. */
static bool rewrite_chain(struct splitter *splitter, size_t at)
{
    const struct part *whole = &splitter->parts[at];
    enum term term = splitter->given->terms[at];
    size_t *operands = malloc((whole->name_end - whole->first_name) * sizeof *operands);
    size_t count = operands ? list_operands(splitter, at, operands) : 0;
    bool is_well = operands != NULL;
    for (bool is_first = true; is_well && count > 0; is_first = false) {
        size_t shard = splitter->parts[operands[count - 1]].shard;
        if (shard == MIXED || shard == splitter->map->self)
            is_well = rewrite(splitter, operands[--count]);
        else
            count = gather_guest(splitter, term, operands, count);
        if (!is_first)
            splitter->own.terms[splitter->own.term_count++] = term;
    }
    free(operands);
    return is_well;
}

/* False without memory. */
/* NOLINTNEXTLINE(misc-no-recursion): as above. */
static bool rewrite(struct splitter *splitter, size_t at)
{
    const struct part *part = &splitter->parts[at];
    if (part->shard == splitter->map->self) {
        write_part(splitter, &splitter->own, at);
    } else if (part->shard != MIXED) {
        write_part(splitter, &splitter->guest, at);
        use_guest(splitter, part->shard, part->ends_in_ones);
    } else if (splitter->given->terms[at] != TERM_NOT) {
        return rewrite_chain(splitter, at);
    } else {
        if (!rewrite(splitter, at - 1))
            return false;
        splitter->own.terms[splitter->own.term_count++] = TERM_NOT;
    }
    return true;
}

/* What is left has no more terms than what was given, and each guest at most one more than its own.
 */
static bool split_all(struct splitter *splitter, const struct evaluation *evaluation)
{
    struct split *split = splitter->split;
    size_t names = 1;
    size_t terms = 1;
    for (size_t i = 0; i < evaluation->count; i++) {
        names += evaluation->expressions[i].name_count;
        terms += evaluation->expressions[i].term_count;
    }
    split->expressions = calloc(evaluation->count + 1, sizeof *split->expressions);
    split->guests = calloc(names, sizeof *split->guests);
    split->names = calloc(2 * names, sizeof *split->names);
    split->terms = calloc(2 * terms + names, sizeof *split->terms);
    if (!split->expressions || !split->guests || !split->names || !split->terms)
        return false;
    splitter->own = (struct writing){split->names, split->terms, 0, 0};
    splitter->guest = (struct writing){split->names + names, split->terms + terms, 0, 0};
    for (size_t i = 0; i < evaluation->count; i++) {
        splitter->given = &evaluation->expressions[i];
        find_parts(splitter);
        if (!rewrite(splitter, splitter->given->term_count - 1))
            return false;
        split->expressions[i] = finish_writing(&splitter->own);
    }
    return true;
}

/* Many expressions can combine a few vectors in more ways than there are vectors. */
bool split_make(struct split *split, const struct map *map, const struct evaluation *evaluation,
                bool joins_shards, struct fault *fault)
{
    struct splitter *splitter = calloc(1, sizeof *splitter);
    struct split apart = {0};
    if (!splitter)
        return fault_no_memory(fault);
    splitter->map = map;
    splitter->joins_shards = joins_shards;
    splitter->split = split;
    bool is_made = split_all(splitter, evaluation);
    splitter->split = &apart;
    splitter->keeps_names_apart = true;
    if (is_made && split_all(splitter, evaluation) && apart.guest_count < split->guest_count) {
        struct split together = *split;
        *split = apart;
        apart = together;
    }
    split_free(&apart);
    free(splitter);
    return is_made || fault_no_memory(fault);
}

void split_free(struct split *split)
{
    free(split->expressions);
    free(split->guests);
    free(split->names);
    free(split->terms);
    *split = (struct split){0};
}
