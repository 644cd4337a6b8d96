/* One plan at a time, from the text of a network and its demands. */
#pragma once

#include <criterion/criterion.h>

#include "controlplane/tools/plan/advice.h"
#include "controlplane/tools/plan/assumptions.h"

/* Two ways from a to d: spf takes only the faster. */
#define DIAMOND "links: [[a, b, 3G], [b, d, 3G], [a, c, 1G], [c, d, 4G]]\n"

#define NAMES(...) ((const char *const[]){__VA_ARGS__, NULL})

#define expect_near(value, expected)                                                               \
	cr_expect_float_eq(value, expected, 1e-4, "got %f", (double)(value))

extern struct topology topology;
extern struct plan plan;

/* Each releases the plan before. `traffic` may be NULL. */
int try_to_make(const char *network, const char *traffic, struct plan_options options,
                struct error *err);
void make(const char *network, const char *traffic, struct plan_options options);
void release(void);

const struct plan_result *result_of(const char *name);

/* Releases the paragraphs. */
void expect_words(GPtrArray *paragraphs, const char *words);
