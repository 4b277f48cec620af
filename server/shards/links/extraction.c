#include "server/shards/links/extraction.h"

bool extraction_next(struct extraction *extraction, struct errand *errand, struct fault *fault)
{
    const struct result *result = &extraction->outcome->answer.result;
    extraction->is_first = extraction->left == 0;
    if (extraction->has_begun && extraction->is_first)
        extraction->index++;
    if (extraction->has_begun &&
        !ask_more(errand, (struct command){.kind = COMMAND_NEXT}, extraction->outcome, fault))
        return false;
    extraction->has_begun = true;
    if (extraction->is_first)
        extraction->left = result->summary.length;
    if (result->export_chunk.length > extraction->left ||
        result->summary.length > result->shape.length)
        return FAIL(fault, FAULT_UNAVAILABLE, "another node's chunks do not add up");
    extraction->left -= result->export_chunk.length;
    return true;
}
