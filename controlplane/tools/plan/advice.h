/* What a plan's figures come to, in plain words. */
#pragma once

#include "controlplane/tools/plan/plan.h"

/* Both give paragraphs, as strings that the array owns. */
GPtrArray *advice_recommendation(const struct plan *plan);
GPtrArray *advice_notes(const struct plan *plan); /* that help to read the figures */
