/* An expression combines vectors bit by bit. It is a flat list of terms in postfix order, so
 * `a & ~b` is NAME NAME NOT AND, and each NAME takes the next of its names. */
#ifndef STORAGE_BASE_EXPRESSION_H
#define STORAGE_BASE_EXPRESSION_H

#include "storage/base/bytes.h"
#include "storage/base/fault.h"

enum {
    EXPRESSION_NAMES_MAX = 1024,
    EXPRESSION_TERMS_MAX = 4096,
    EXPRESSION_NESTING_MAX = 32,   /* A chain of one operator is one level. */
    EXPRESSIONS_MAX = 4096,        /* In one command, */
    EXPRESSIONS_NAMES_MAX = 16384, /* and the names of them all. */
};

enum term {
    TERM_NAME,
    TERM_NOT,
    TERM_AND,
    TERM_OR,
    TERM_XOR,
    TERM_KINDS,
};

static inline size_t term_operand_count(enum term term)
{
    if (term == TERM_NAME)
        return 0;
    return term == TERM_NOT ? 1 : 2;
}

struct expression {
    const struct bytes *names;
    size_t name_count;
    const uint32_t *terms;
    size_t term_count;
};

static inline struct expression expression_of_name(const struct bytes *name)
{
    static const uint32_t one_name[] = {TERM_NAME};
    return (struct expression){name, 1, one_name, 1};
}

/* Checks the sizes of a command's expressions, and that the terms of each use all its names and
 * leave one value. */
bool expressions_check(const struct expression *expressions, size_t count, struct fault *fault);

#endif
