/* The worst single link failure, once the routers have recomputed their routes. */
#pragma once

#include "controlplane/tools/plan/plan.h"

/* Fills in the bridges and each result's worst failure. The results' loads must be known. */
void failures_study(struct plan *plan, const struct plan_options *options);
