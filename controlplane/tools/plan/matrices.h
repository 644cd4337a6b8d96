/*
 * The plan's traffic: the operator's demands, or else made-up matrices of several kinds. Any one
 * kind favours some algorithm, and `balanced` is tuned for the first.
 */
#pragma once

#include "controlplane/tools/plan/plan.h"

/* Makes the traffic of the whole network, and scales it. */
void matrices_make(struct plan *plan);

/* Moves to `cut_off` what the named failures leave without a path, and adds up the rest. */
void matrices_cut_off(struct plan *plan);

void matrices_list_demand(struct plan_demands *list, struct demand demand);
