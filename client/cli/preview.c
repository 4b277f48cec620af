#include "client/cli/preview.h"

#include <endian.h>
#include <inttypes.h>
#include <string.h>

struct phrase {
    char text[512];
};

void preview_bits(struct preview *preview, const uint8_t *bytes, uint64_t count)
{
    for (uint64_t at = 0; at < count; at += 64) {
        uint64_t word = 0;
        if (count - at >= 64)
            memcpy(&word, bytes + at / 8, sizeof word);
        else
            memcpy(&word, bytes + at / 8, (count - at + 7) / 8);
        word = le64toh(word) & (count - at >= 64 ? UINT64_MAX : (UINT64_C(1) << (count - at)) - 1);
        if (word == 0)
            continue;
        if (preview->ones == 0)
            preview->first = preview->length + at + (uint64_t)__builtin_ctzll(word);
        preview->last = preview->length + at + 63 - (uint64_t)__builtin_clzll(word);
        preview->ones += (uint64_t)__builtin_popcountll(word);
    }
    preview->length += count;
}

void preview_run(struct preview *preview, bool bit, uint64_t count)
{
    if (bit && count > 0) {
        preview->first = preview->ones ? preview->first : preview->length;
        preview->last = preview->length + count - 1;
        preview->ones += count;
    }
    preview->length += count;
}

void preview_positions(struct preview *preview, const uint64_t *positions, size_t count)
{
    preview->first = preview->ones ? preview->first : positions[0];
    preview->last = positions[count - 1];
    preview->ones += count;
    preview->length = preview->last + 1;
}

static json_t *position_json(const struct preview *preview, uint64_t position)
{
    return preview->ones ? json_integer((json_int_t)position) : json_null();
}

json_t *preview_json(const struct preview *preview, const char *name)
{
    return json_pack("{s:o, s:I, s:I, s:o, s:o}", "name", text_json(name), "length",
                     (json_int_t)preview->length, "ones", (json_int_t)preview->ones, "first",
                     position_json(preview, preview->first), "last",
                     position_json(preview, preview->last));
}

static struct phrase taken_for(const struct account *account)
{
    struct phrase phrase;
    snprintf(phrase.text, sizeof phrase.text, "%s%s%s%s%s", account->format,
             account->shape[0] ? ", as " : "", account->shape, account->packing ? ", in " : "",
             account->packing ? account->packing : "");
    return phrase;
}

static struct phrase skipped(const struct account *account)
{
    struct phrase phrase = {""};
    for (enum skip skip = 0; skip < SKIP_COUNT; skip++) {
        const struct occurrences *seen = &account->skips[skip];
        size_t used = strlen(phrase.text);
        char more[40] = "";
        if (seen->count > 1)
            snprintf(more, sizeof more, " and %" PRIu64 " more", seen->count - 1);
        if (seen->count > 0)
            snprintf(phrase.text + used, sizeof phrase.text - used, "%s%s (line %" PRIu64 "%s)",
                     used ? ", " : "", skip_names[skip], seen->first_line, more);
    }
    return phrase.text[0] ? phrase : (struct phrase){"nothing"};
}

static json_t *skipped_json(const struct account *account)
{
    json_t *list = json_array();
    for (enum skip skip = 0; skip < SKIP_COUNT; skip++)
        if (account->skips[skip].count > 0)
            json_array_append_new(list,
                                  json_pack("{s:s, s:I, s:I}", "what", skip_names[skip], "count",
                                            (json_int_t)account->skips[skip].count, "first_line",
                                            (json_int_t)account->skips[skip].first_line));
    return list;
}

static json_int_t number_at(const json_t *vector, const char *key)
{
    return json_integer_value(json_object_get(vector, key));
}

enum outcome preview_print(const struct call *call, const struct account *account, json_t *vectors)
{
    if (call->json || !vectors)
        return print_json(json_pack("{s:s, s:s, s:s?, s:o, s:o}", "format", account->format,
                                    "shape", account->shape, "packing", account->packing, "skipped",
                                    skipped_json(account), "vectors", vectors));
    progress_clear();
    printf("format   %s\nskipped  %s\n", taken_for(account).text, skipped(account).text);
    for (size_t i = 0; i < json_array_size(vectors); i++) {
        const json_t *vector = json_array_get(vectors, i);
        printf("vector   %s: length %" JSON_INTEGER_FORMAT ", ones %" JSON_INTEGER_FORMAT,
               json_string_value(json_object_get(vector, "name")), number_at(vector, "length"),
               number_at(vector, "ones"));
        if (number_at(vector, "ones") > 0)
            printf(", first %" JSON_INTEGER_FORMAT ", last %" JSON_INTEGER_FORMAT,
                   number_at(vector, "first"), number_at(vector, "last"));
        putchar('\n');
    }
    json_decref(vectors);
    return OUTCOME_DONE;
}

void preview_remark(const struct account *account, const struct preview *preview)
{
    char ends[80] = "";
    if (preview && preview->ones > 0)
        snprintf(ends, sizeof ends, "; first one at %" PRIu64 ", last at %" PRIu64, preview->first,
                 preview->last);
    remark("read %s; skipped %s%s", taken_for(account).text, skipped(account).text, ends);
}
