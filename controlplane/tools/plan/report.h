/* A plan for people, for scripts and for the browser. docs/planner.md explains the figures. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "controlplane/tools/plan/plan.h"

void report_text(const struct plan *plan, FILE *out);
json_t *report_json(const struct plan *plan);
/* One page that needs no other file and no network. */
void report_html(const struct plan *plan, FILE *out);
