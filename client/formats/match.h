/* The set of bytes that --match gives. */
#ifndef FORMATS_MATCH_H
#define FORMATS_MATCH_H

#include <stdint.h>

#include "client/formats/io/problem.h"

/* Puts a 1 in `set` for each byte that the text names. */
bool match_parse(const char *text, uint8_t set[256], struct problem *problem);

#endif
