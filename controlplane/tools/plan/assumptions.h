/* What the planner assumed or left out. The readers' own list is the topology's warnings. */
#pragma once

#include "controlplane/tools/plan/plan.h"

/* Both give paragraphs, as strings that the array owns. */
GPtrArray *assumptions_list(const struct plan *plan);
GPtrArray *assumptions_what_if(const struct plan *plan); /* the named failures, and their toll */
