/* Which algorithm suits a network best. */
#pragma once

#include "controlplane/tools/plan/plan.h"

#define CHOICE_ALIKE 1.02 /* figures within this ratio count as equal */

const struct plan_result *choice_make(const struct plan *plan);

/* The best for one pair alone, and the best after the worst failure. */
const struct plan_result *choice_for_pairs(const struct plan *plan);
const struct plan_result *choice_for_failures(const struct plan *plan);

/* Dropping traffic is an easy way to idle links, so only those that route it all may compete. */
bool choice_is_complete(const struct plan *plan, const struct plan_result *result);
