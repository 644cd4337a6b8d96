/* Numbers, bandwidths, durations and choices, as people write them. Letter case never matters. */
#pragma once

#include <stdint.h>

#include "common/error.h"

/* 1 Pbit/s: sums of them stay far from overflow. */
#define BANDWIDTH_MAX UINT64_C(1000000000000000)

/* Text returned by value, for use within one expression. */
struct unit_text {
	char text[32];
};

/* A whole decimal number from `min` to `max`. */
int uint_parse(const char *text, uint64_t min, uint64_t max, uint64_t *value, struct error *err);

/* A decimal number from `min` to `max`, with a point or an exponent if it likes. */
int real_parse(const char *text, double min, double max, double *value, struct error *err);

/* Bits a second, above zero: 10G, 2.5 Gbit/s, 100Mbps, 1e9. Prefixes are powers of 1000. */
int bandwidth_parse(const char *text, uint64_t *bits_per_second, struct error *err);
/* The shortest exact form, which bandwidth_parse() reads back: "10G", "9.95328G". */
struct unit_text bandwidth_text(uint64_t bits_per_second);

/* 250us, 10ms, 1.5s, 30min or 2h. Only zero may go without a unit. */
int duration_parse(const char *text, uint64_t *duration_us, struct error *err);
/* The shortest exact form, which duration_parse() reads back: "10ms", "1.5s". */
struct unit_text duration_text(uint64_t duration_us);

/* Returns the index of `text` in `choices`, which ends with NULL. */
int choice_parse(const char *text, const char *const *choices, struct error *err);
