/* Each algorithm under each of the plan's matrices. */
#pragma once

#include "controlplane/tools/plan/plan.h"

/* How much more traffic than under spf fits before a link is full: 0.5 is half as much again. */
struct gain_range {
	double least, median, most;
};

/* Fills in the scores without a failure. The results' loads must be known. */
void scores_study(struct plan *plan);

/* Over the matrices of one kind, or over all if that is NULL. */
struct gain_range scores_gain(const struct plan *plan, const struct plan_result *result,
                              const char *kind, bool after_failure);
