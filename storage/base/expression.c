#include "storage/base/expression.h"

static bool check_one(const struct expression *expression, struct fault *fault)
{
    if (expression->name_count > EXPRESSION_NAMES_MAX ||
        expression->term_count > EXPRESSION_TERMS_MAX)
        return FAIL(fault, FAULT_LIMIT,
                    "an expression has at most %d names and %d terms, not %zu and %zu",
                    EXPRESSION_NAMES_MAX, EXPRESSION_TERMS_MAX, expression->name_count,
                    expression->term_count);
    size_t names = 0;
    size_t values = 0;
    for (size_t i = 0; i < expression->term_count; i++) {
        uint32_t term = expression->terms[i];
        if (term >= TERM_KINDS)
            return FAIL(fault, FAULT_UNSUPPORTED, "this server has no term of kind %u", term);
        size_t operands = term_operand_count((enum term)term);
        if (values < operands)
            return FAIL(fault, FAULT_INVALID, "term %zu of the expression lacks an operand", i);
        names += term == TERM_NAME;
        values = values - operands + 1;
    }
    if (names != expression->name_count)
        return FAIL(fault, FAULT_INVALID, "the expression's terms take %zu names, and it has %zu",
                    names, expression->name_count);
    return values == 1 ||
           FAIL(fault, FAULT_INVALID, "the expression leaves %zu values, not one", values);
}

bool expressions_check(const struct expression *expressions, size_t count, struct fault *fault)
{
    if (count > EXPRESSIONS_MAX)
        return FAIL(fault, FAULT_LIMIT, "a request has at most %d expressions, not %zu",
                    EXPRESSIONS_MAX, count);
    size_t names = 0;
    for (size_t i = 0; i < count; i++) {
        if (!check_one(&expressions[i], fault))
            return false;
        names += expressions[i].name_count;
    }
    return names <= EXPRESSIONS_NAMES_MAX ||
           FAIL(fault, FAULT_LIMIT, "the expressions of a request have at most %d names, not %zu",
                EXPRESSIONS_NAMES_MAX, names);
}
