#include "storage/expression/plan.h"

#include <assert.h>

/* Operands that one operator joins. With one operand, it is just that gate. */
struct chain {
    struct gate *first, *last;
    uint32_t count;
    uint8_t kind;
    bool inverted;
    uint8_t nesting;
};

static void invert_gate(struct gate *gate)
{
    gate->inverted = !gate->inverted;
    gate->rarity = ~gate->rarity;
}

static void invert(struct chain *chain)
{
    if (chain->count == 1)
        invert_gate(chain->first);
    else
        chain->inverted = !chain->inverted;
}

/* Joins the next `count` operands from *next on, with new gates from *unused on. */
/* NOLINTNEXTLINE(misc-no-recursion): it halves the count. */
static struct gate *join(struct gate **next, uint32_t count, uint8_t kind, struct gate **unused)
{
    struct gate *gate = *next;
    if (count == 1) {
        *next = gate->next_in_chain;
        return gate;
    }
    struct gate *left = join(next, count - count / 2, kind, unused);
    struct gate *right = join(next, count / 2, kind, unused);
    gate = (*unused)++;
    *gate =
        (struct gate){.kind = kind,
                      .left = left,
                      .right = right,
                      .rarity = (kind == GATE_AND ? min64 : max64)(left->rarity, right->rarity)};
    return gate;
}

static void put_rarest_first(struct chain *chain)
{
    struct gate **rarest = &chain->first;
    for (struct gate **link = rarest; *link; link = &(*link)->next_in_chain)
        if ((*link)->rarity < (*rarest)->rarity)
            rarest = link;
    struct gate *gate = *rarest;
    *rarest = gate->next_in_chain;
    gate->next_in_chain = chain->first;
    chain->first = gate;
}

/* Makes it a single gate. */
static void close_chain(struct chain *chain, struct gate **unused)
{
    if (chain->count == 1)
        return;
    put_rarest_first(chain);
    struct gate *gate = join(&chain->first, chain->count, chain->kind, unused);
    if (chain->inverted)
        invert_gate(gate);
    *chain = (struct chain){
        .first = gate, .last = gate, .count = 1, .nesting = (uint8_t)(chain->nesting + 1)};
}

/* Adds `b` to `a`. Either stays open if it is a chain of the same kind. */
static void link_chains(struct chain *a, struct chain *b, uint8_t kind, struct gate **unused)
{
    if (a->kind != kind || a->inverted)
        close_chain(a, unused);
    if (b->kind != kind || b->inverted)
        close_chain(b, unused);
    a->last->next_in_chain = b->first;
    a->last = b->last;
    a->count += b->count;
    a->kind = kind;
    a->nesting = a->nesting > b->nesting ? a->nesting : b->nesting;
}

static void operate(enum term term, struct chain *a, struct chain *b, struct gate **unused)
{
    if (term == TERM_OR) {
        invert(a);
        invert(b);
    }
    link_chains(a, b, term == TERM_XOR ? GATE_XOR : GATE_AND, unused);
    if (term == TERM_OR)
        invert(a);
}

/* NOLINTNEXTLINE(misc-no-recursion): the limit on nesting bounds it. */
static size_t operands_held(const struct gate *gate)
{
    return gate->kind == GATE_VECTOR
               ? 1
               : max64(operands_held(gate->left), 1 + operands_held(gate->right));
}

bool plan_make(const struct expression *expression, struct reader *reader, struct lookup lookup,
               struct gate *gates, struct plan *plan, struct fault *fault)
{
    struct chain stack[EXPRESSION_NAMES_MAX];
    struct chain *end = stack;
    struct gate *unused = gates;
    const struct bytes *name = expression->names;
    *plan = (struct plan){0};
    for (size_t i = 0; i < expression->term_count; i++) {
        enum term term = (enum term)expression->terms[i];
        assert((size_t)(end - stack) >= term_operand_count(term));
        if (term == TERM_NAME) {
            struct gate *gate = unused++;
            *gate = (struct gate){.kind = GATE_VECTOR, .name = name};
            if (!reader_view(reader, *name++, lookup, &gate->view, fault))
                return false;
            gate->rarity = gate->view->ones;
            plan->length = max64(plan->length, gate->view->length);
            *end++ = (struct chain){.first = gate, .last = gate, .count = 1};
        } else if (term == TERM_NOT) {
            invert(end - 1);
        } else {
            end--;
            operate(term, end - 1, end, &unused);
        }
        if (end[-1].nesting >= EXPRESSION_NESTING_MAX)
            return FAIL(fault, FAULT_LIMIT, "an expression nests at most %d operators",
                        EXPRESSION_NESTING_MAX);
    }
    assert(end == stack + 1);
    close_chain(stack, &unused);
    plan->root = stack->first;
    plan->operands = operands_held(plan->root);
    return true;
}
