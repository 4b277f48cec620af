/* Reads the sample of a table in one dialect, to find its header and to see how well that fits. */
#ifndef FORMATS_TEXT_SURVEY_H
#define FORMATS_TEXT_SURVEY_H

#include "client/formats/text/rows.h"

/* What every row is then held to. The body is what follows the titles and the header. */
struct plan {
    struct dialect dialect;
    bool by_name;
    size_t column;          /* From 1; 0 if the name is not found. */
    uint64_t body_line;     /* Lines before this one are headings. */
    size_t width;           /* The fields of a row. */
    size_t usual_width;     /* Of the rows in the sample, which may end with empty fields. */
    bool headed;            /* A header gave the width. */
    bool ruled;             /* A rule stands above the body. */
    bool row_names;         /* Rows start with a field that the header leaves out, */
    bool row_names_certain; /* and quotes or an indent show that. */
};

struct survey {
    struct plan plan;
    enum rows_result result;
    size_t rows;       /* In the body. */
    size_t even_rows;  /* Of the plan's width. */
    size_t value_rows; /* With something like a value in the column. */
    size_t whole_rows; /* With a whole number there. */
    size_t widest;
    bool rows_in_quotes; /* Several lines of one row each look like a row. */
    bool has_border;     /* The first row of the body starts with a bar. */
    bool named_twice;
    bool header_has_gaps;
    char names[200]; /* Of the likeliest header, for a message. */
};

/* Set plan.dialect, and plan.by_name or plan.column. The rest starts as zero. */
void survey_run(struct survey *survey, const struct cells *cells, struct input sample);

/* Whether a field looks like a value, even like one that will be refused. */
bool field_is_value(const struct field *field, const struct cells *cells, char delimiter);

/* Whether the row has the plan's width and a value in its column. */
bool row_fits(const struct row *row, const struct plan *plan, const struct cells *cells);

/* Takes each row. True for a line that makes it likely that a stray quote has joined several rows:
 * the second that fits. `fitting` starts as 0. */
bool row_is_joined(const struct row *row, const struct plan *plan, const struct cells *cells,
                   size_t *fitting);

/* Whether the fields from `first` on are 0, 1, 2..., as pandas heads columns that have no names. */
bool row_numbers_columns(const struct row *row, size_t first);

/* A row that starts with # is a comment, unless it fits and no blank follows the #. */
bool row_is_comment(const struct row *row, const struct plan *plan, const struct cells *cells);

#endif
