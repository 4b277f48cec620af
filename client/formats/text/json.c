/* The parser calls back for each key, value and bracket. `path` follows it, and the first path that
 * fits --column, or without that the first with a value, becomes `chosen`. Each value there is a
 * cell. A record that has none gives an empty cell, so that rows keep their places:
 *
 *     [{"user": {"id": 4}}, {"name": "x"}, {"user": {"id": 7}}]     --column id
 *
 * Here the chosen path is user.id, the three outer objects are the records, and the cells are 4, an
 * empty one, and 7. */
#include "client/formats/text/json.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <yajl/yajl_parse.h>

#include "client/formats/text/lines.h"

enum {
    DEPTH_MAX = 64,
    PATH_BYTES_MAX = 1024,
};

/* An open array or object. A record is an object that stands for a row: one that no key names. */
struct frame {
    bool is_object, is_record;
    bool numbered;    /* Its key at hand is a number. */
    bool has_column;  /* For a record. */
    size_t path_size; /* Of the path that leads to it. */
    uint64_t members;
    uint64_t records; /* Among its members, and closed. */
};

struct json {
    struct cells *cells;
    struct problem *problem;
    const char *column;
    uint64_t column_number; /* For rows in arrays, or 0. */
    uint64_t row_width;
    uint64_t line;
    struct frame frames[DEPTH_MAX]; /* The first is the text itself. */
    size_t depth;
    char path[PATH_BYTES_MAX];
    bool has_chosen;
    bool labelled; /* Its records stand under numbers, so one under another key would be lost. */
    char chosen[PATH_BYTES_MAX];
    size_t record_depth, record_path_size; /* Of the records that have the chosen path. */
    bool has_other;
    struct excerpt other; /* The first path that is not the column's. */
};

/* Uses and returns the next byte that is no blank, or -1. */
static int next_mark(struct input *sample)
{
    while (input_next(sample) >= 0 && isspace(*sample->at))
        sample->at++;
    return sample->at < sample->end ? *sample->at++ : -1;
}

static bool starts_object(struct input sample)
{
    int mark;
    while ((mark = next_mark(&sample)) == '[')
        continue;
    if (mark != '{')
        return false;
    mark = next_mark(&sample);
    if (mark != '"')
        return mark == '}' && memchr(sample.at, ':', (size_t)(sample.end - sample.at));
    while ((mark = next_mark(&sample)) >= 0 && mark != '"')
        if (mark == '\\')
            next_mark(&sample);
    mark = next_mark(&sample);
    return mark == ':' || mark < 0;
}

static bool starts_rows(struct input sample)
{
    struct input lines = sample;
    struct line line = {0};
    if (next_mark(&sample) != '[' || !line_next(&lines, &line))
        return false;
    return next_mark(&sample) == '[' ||
           (line.size > 1 && line.text[line.size - 1] == ']' &&
            memchr(line.text, ']', line.size) == line.text + line.size - 1);
}

bool json_is_next(struct input sample, const char *column)
{
    return starts_object(sample) || (column && isdigit((uint8_t)column[0]) && starts_rows(sample));
}

static struct excerpt shown(const char *path)
{
    return excerpt_of(path, strlen(path));
}

static bool take_cell(struct json *json, const char *text, size_t size)
{
    struct cell cell = {text, size, json->line, ','};
    return json->cells->take(json->cells, &cell);
}

/* The column is a whole path or its end. With a dot before it, it is only the whole. */
static bool names_column(const struct json *json, const char *path)
{
    size_t size = strlen(path);
    size_t wanted = strlen(json->column);
    return strcasecmp(path, json->column + (json->column[0] == '.')) == 0 ||
           (size > wanted && path[size - wanted - 1] == '.' &&
            strcasecmp(path + size - wanted, json->column) == 0);
}

static size_t innermost_record(const struct json *json)
{
    size_t depth = json->depth;
    while (depth > 0 && !json->frames[depth].is_record)
        depth--;
    return depth;
}

/* The path at hand is one that could be the column. */
static bool offer_path(struct json *json)
{
    size_t record = innermost_record(json);
    if (json->has_chosen && strcmp(json->path, json->chosen) != 0)
        return (json->column && strcasecmp(json->chosen, json->column) == 0 && !json->labelled) ||
               PROBLEM(json->problem,
                       "line %" PRIu64 ": there are values at both .%s and .%s; "
                       "choose one with --column",
                       json->line, shown(json->chosen).text, shown(json->path).text);
    json->frames[record].has_column = true;
    if (json->has_chosen)
        return true;
    json->has_chosen = true;
    json->labelled = record > 0 && json->frames[record - 1].numbered;
    memcpy(json->chosen, json->path, sizeof json->chosen);
    json->record_depth = record;
    json->record_path_size = json->frames[record].path_size;
    /* The records before this one had no value there. */
    for (uint64_t i = 0; record > 0 && i < json->frames[record - 1].records; i++)
        if (!take_cell(json, "", 0))
            return false;
    return true;
}

static int on_key(void *context, const unsigned char *key, size_t size)
{
    struct json *json = context;
    struct frame *frame = &json->frames[json->depth];
    size_t digits = size > 1 && key[0] == '-';
    while (digits < size && isdigit(key[digits]))
        digits++;
    bool is_column = json->column && size == strlen(json->column) &&
                     memcmp(key, json->column, size) == 0 &&
                     (!json->has_chosen || json->depth == json->record_depth);
    frame->numbered = digits == size && size > 0 && !is_column;
    json->path[frame->path_size] = '\0';
    if (frame->numbered)
        return json->column ||
               PROBLEM(json->problem,
                       "line %" PRIu64 ": the key \"%s\" is a number, so keys or values may be "
                       "meant; give --column with the path of the values, which is . at the top",
                       json->line, excerpt_of(key, size).text);
    if (frame->path_size + size + 2 > PATH_BYTES_MAX)
        return PROBLEM(json->problem, "line %" PRIu64 ": a key is too long", json->line);
    snprintf(json->path + frame->path_size, size + 2, "%s%.*s", frame->path_size ? "." : "",
             (int)size, key);
    return !json->column || !names_column(json, json->path) || offer_path(json);
}

/* Whether what has this depth and that much of the path is one of the column's records. */
static bool is_record_place(const struct json *json, size_t depth, size_t path_size)
{
    return json->has_chosen && depth == json->record_depth && path_size == json->record_path_size &&
           strncmp(json->path, json->chosen, path_size) == 0;
}

static bool refuse_rows(const struct json *json)
{
    return PROBLEM(json->problem,
                   "line %" PRIu64 ": the values are rows of several; take them out, as with "
                   "jq -c '.%s', and give --column a number",
                   json->line, shown(json->path).text);
}

/* A value at another path than the column's. */
static bool take_other(struct json *json)
{
    struct frame *frame = &json->frames[json->depth];
    size_t size = strlen(json->chosen);
    if (!json->has_other)
        json->other = shown(json->path);
    json->has_other = true;
    if (json->has_chosen && strncmp(json->path, json->chosen, size) == 0 &&
        (size == 0 || json->path[size] == '.'))
        return PROBLEM(json->problem,
                       "line %" PRIu64 ": the column holds an object, with a value at .%s; give "
                       "--column that path, or have pandas write orient=\"records\"",
                       json->line, shown(json->path).text);
    bool stands_for_record = !frame->is_object || frame->numbered;
    frame->records += stands_for_record;
    return !stands_for_record || !is_record_place(json, json->depth + 1, frame->path_size) ||
           take_cell(json, "", 0);
}

static int on_text(void *context, const char *text, size_t size)
{
    struct json *json = context;
    struct frame *frame = &json->frames[json->depth];
    frame->members++;
    if (json->column_number > 0)
        return frame->members != json->column_number || take_cell(json, text, size);
    if (!frame->is_object)
        json->path[frame->path_size] = '\0';
    if ((!json->column || (!json->has_chosen && names_column(json, json->path))) &&
        !offer_path(json))
        return false;
    if (!json->has_chosen || strcmp(json->path, json->chosen) != 0)
        return take_other(json);
    bool in_row = json->depth > 1 && !frame->is_object && !frame[-1].is_object;
    return in_row && frame->members > 1 ? refuse_rows(json) : take_cell(json, text, size);
}

static int on_string(void *context, const unsigned char *text, size_t size)
{
    return on_text(context, (const char *)text, size);
}

static int on_null(void *context)
{
    return on_text(context, "", 0);
}

static int on_boolean(void *context, int truth)
{
    return truth ? on_text(context, "true", 4) : on_text(context, "false", 5);
}

static int open_frame(struct json *json, bool is_object)
{
    struct frame *outer = &json->frames[json->depth];
    if (json->depth + 1 == DEPTH_MAX)
        return PROBLEM(json->problem, "line %" PRIu64 ": the JSON is too deep", json->line);
    if (json->column_number > 0 && (is_object || outer->members > 0 || json->depth == 2))
        return PROBLEM(json->problem, "line %" PRIu64 ": a row has an array or an object in it",
                       json->line);
    if (!outer->is_object)
        json->path[outer->path_size] = '\0';
    json->frames[++json->depth] =
        (struct frame){.is_object = is_object,
                       .is_record = is_object && (!outer->is_object || outer->numbered),
                       .path_size = strlen(json->path)};
    return true;
}

static int on_object(void *context)
{
    return open_frame(context, true);
}

static int on_array(void *context)
{
    return open_frame(context, false);
}

static int on_object_end(void *context)
{
    struct json *json = context;
    const struct frame *frame = &json->frames[json->depth];
    bool lacks_column = frame->is_record && !frame->has_column &&
                        is_record_place(json, json->depth, frame->path_size);
    json->frames[--json->depth].records += frame->is_record;
    return !lacks_column || take_cell(json, "", 0);
}

static int on_array_end(void *context)
{
    struct json *json = context;
    uint64_t width = json->frames[json->depth--].members;
    if (json->column_number == 0 || width == 0)
        return true;
    if (json->row_width == 0)
        json->row_width = width;
    if (width < json->column_number)
        return PROBLEM(json->problem, "line %" PRIu64 ": a row has no column %" PRIu64, json->line,
                       json->column_number);
    return width == json->row_width ||
           PROBLEM(json->problem,
                   "line %" PRIu64 ": a row has %" PRIu64 " values, but the first has %" PRIu64,
                   json->line, width, json->row_width);
}

static bool refuse_syntax(const struct json *json, yajl_handle parser, bool at_end)
{
    unsigned char *why = yajl_get_error(parser, 0, NULL, 0);
    const char *text = why ? (const char *)why : "";
    problem_set(json->problem, "line %" PRIu64 ": it is not valid JSON: %.*s%s", json->line,
                (int)strcspn(text, "\n"), text, at_end ? "; was it cut short?" : "");
    yajl_free_error(parser, why);
    return false;
}

static bool parse(struct json *json, yajl_handle parser)
{
    yajl_config(parser, yajl_allow_multiple_values, 1);
    yajl_config(parser, yajl_dont_validate_strings, 1);
    for (struct line line = {0}; line_next(json->cells->reading->input, &line);) {
        json->line = line.number;
        if (yajl_parse(parser, (const unsigned char *)line.text, line.size) != yajl_status_ok ||
            (line.ended && yajl_parse(parser, (const unsigned char *)"\n", 1) != yajl_status_ok))
            return refuse_syntax(json, parser, false);
    }
    /* An open string at the top would pass the parser's own check. */
    if (yajl_parse(parser, (const unsigned char *)"\n", 1) != yajl_status_ok ||
        yajl_complete_parse(parser) != yajl_status_ok)
        return refuse_syntax(json, parser, true);
    return problem_is_unset(json->problem);
}

bool json_read(struct cells *cells)
{
    static const yajl_callbacks callbacks = {.yajl_null = on_null,
                                             .yajl_boolean = on_boolean,
                                             .yajl_number = on_text,
                                             .yajl_string = on_string,
                                             .yajl_start_map = on_object,
                                             .yajl_map_key = on_key,
                                             .yajl_end_map = on_object_end,
                                             .yajl_start_array = on_array,
                                             .yajl_end_array = on_array_end};
    struct reading *reading = cells->reading;
    struct json json = {
        .cells = cells, .problem = reading->problem, .column = reading->options->column};
    if (json.column && !starts_object(sample_of(reading->input, reading->problem)))
        json.column_number = strtoull(json.column, NULL, 10);
    yajl_handle parser = yajl_alloc(&callbacks, NULL, &json);
    if (!parser)
        return PROBLEM(reading->problem, "out of memory");
    bool parsed = parse(&json, parser);
    yajl_free(parser);
    if (json.column_number > 0)
        account_shape(reading->account, "JSON rows, column %" PRIu64, json.column_number);
    else
        account_shape(reading->account, "JSON, the values at .%s", shown(json.chosen).text);
    return parsed && (json.has_chosen || !json.has_other ||
                      PROBLEM(reading->problem, "no key is named \"%s\"; the first value is at .%s",
                              json.column, json.other.text));
}
