/* What a plan's figures come to, in plain words. */
#pragma once

#include "controlplane/tools/plan/plan.h"

/* The algorithm that suits the network and its traffic best. */
const struct plan_result *advice_choose(const struct plan *plan);

/* Both give paragraphs, as strings that the array owns. */
GPtrArray *advice_recommendation(const struct plan *plan);
GPtrArray *advice_notes(const struct plan *plan); /* what the figures rest on, and their limits */

/* "12.3 Gbit/s", for use within one expression. */
struct rate_text {
	char text[32];
};

struct rate_text advice_rate(double bits_per_second);
