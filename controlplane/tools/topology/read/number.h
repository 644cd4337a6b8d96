/* Numbers as spreadsheets of any country show them: 2,5 and 1,000,000 and 1 000 and 1.000,5. */
#pragma once

#include "common/error.h"

/* The decimal mark that the number at the start of `text` proves to be in use, or 0. */
char number_decimal_mark(const char *text);

/*
 * Rewrites the number at the start of `text` with a decimal point and no grouping. "1,000" may be
 * one or a thousand: `usual_mark` decides, and if that is 0 the number is refused.
 */
int number_make_plain(char *text, char usual_mark, struct error *err);
